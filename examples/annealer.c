/* A solver in C: simulated annealing for a plain series problem.
 *
 *   cc -O2 -o annealer examples/annealer.c -lm
 *   rapkit compare fyffe-191 --solver mine=exec:./annealer --solver ga
 *
 * It reads one line of JSON, and prints a line of JSON for each better design. To need no library,
 * it scans the text for the few keys that it knows, and declines a problem that has any other.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_TYPES = 4096, MOST_RESOURCES = 16, LONGEST_NAME = 256 };

static char resource[MOST_RESOURCES][LONGEST_NAME];
static double limit[MOST_RESOURCES], fails[MOST_TYPES], use[MOST_TYPES][MOST_RESOURCES];
static int first[MOST_TYPES + 1], count[MOST_TYPES], resources, subsystems, types, cap = 1000;
static double seed, evaluations = INFINITY, time_limit = INFINITY;

static void decline(const char *why) {
    printf("{\"unsupported\": \"%s\"}\n", why);
    exit(0);
}

/* Reads the rest of a string whose opening quote has been read. */
static void read_string(char *text) {
    int length = 0, c;
    while ((c = getchar()) != '"' && c != EOF) {
        if (c == '\\') c = getchar();
        if (length < LONGEST_NAME - 1) text[length++] = (char)c;
    }
    text[length] = 0;
}

static void take(const char *parent, const char *key, double value, int depth) {
    if (!strcmp(parent, "limits")) {
        if (resources == MOST_RESOURCES) decline("it has too many limits");
        strcpy(resource[resources], key);
        limit[resources++] = value;
    } else if (!strcmp(parent, "uses")) {
        for (int r = 0; r < resources; r++)
            if (!strcmp(resource[r], key)) use[types - 1][r] = value;
    } else if (!strcmp(key, "reliability")) fails[types - 1] = 1 - value;
    else if (!strcmp(key, "max_components") && depth == 2) cap = (int)value;
    else if (!strcmp(key, "seed")) seed = value;
    else if (!strcmp(key, "evaluations")) evaluations = value;
    else if (!strcmp(key, "time_limit")) time_limit = value;
    else if (strcmp(key, "format") || value != 1) decline("it takes only plain series problems");
}

static void read_request(void) {
    char text[LONGEST_NAME] = "", key[LONGEST_NAME] = "", parent[LONGEST_NAME] = "";
    int depth = 0, listing = 0, c; /* listing: whether the subsystems have begun */
    while ((c = getchar()) != '\n' && c != EOF) {
        double value;
        if (c == '"') read_string(text);
        else if (c == ':') strcpy(key, text);
        else if (c == '[' && !strcmp(key, "subsystems")) listing = 1;
        else if (c == '}') depth--, parent[0] = 0;
        else if (c == '{') {
            if (types == MOST_TYPES) decline("it has too many types");
            if (++depth == 3 && listing) first[subsystems++] = types;
            if (depth == 4) types++;
            strcpy(parent, depth == 5 || !listing ? key : "");
        } else if (c >= '0' && c <= '9' && ungetc(c, stdin) && scanf("%lf", &value) == 1)
            take(parent, key, value, depth);
        else if (c == 'f' || (c == '[' && strcmp(key, "components")))
            decline("it takes only plain series problems");
    }
    first[subsystems] = types;
}

/* -log reliability; and in `over`, how far the design is beyond the limits. */
static double loss(double *over) {
    double total = 0;
    for (int i = 0; i < subsystems; i++) {
        double all_fail = 1;
        for (int t = first[i]; t < first[i + 1]; t++) all_fail *= pow(fails[t], count[t]);
        total -= log1p(-all_fail);
    }
    *over = 0;
    for (int r = 0; r < resources; r++) {
        double used = 0;
        for (int t = 0; t < types; t++) used += count[t] * use[t][r];
        if (used > limit[r]) *over += (used - limit[r]) / used;
    }
    return total;
}

static void offer(double spent) {
    printf("{\"evaluations\": %.0f, \"counts\": [", spent);
    for (int i = 0; i < subsystems; i++) {
        for (int t = first[i]; t < first[i + 1]; t++)
            printf("%s%d", t > first[i] ? ", " : i ? "], [" : "[", count[t]);
    }
    puts("]]}");
    fflush(stdout); /* so that the design counts even if the program is stopped */
}

static double uniform(void) { return rand() / (RAND_MAX + 1.0); }

/* Adds a unit to a subsystem, removes one, or does both. */
static void move(void) {
    int i = (int)(uniform() * subsystems), kinds = first[i + 1] - first[i], held = 0;
    for (int t = first[i]; t < first[i + 1]; t++) held += count[t];
    int old = first[i], pick = (int)(uniform() * held), what = (int)(uniform() * 3);
    while (pick >= count[old]) pick -= count[old++];
    int removes = what != 0, adds = what != 1;
    if (held + adds - removes < 1 || held + adds - removes > cap) adds = removes = 1;
    count[old] -= removes;
    count[first[i] + (int)(uniform() * kinds)] += adds;
}

int main(void) {
    static int before[MOST_TYPES];
    struct timespec start, now;
    timespec_get(&start, TIME_UTC);
    read_request();
    srand((unsigned)fmod(seed, 4294967296.0));
    for (int i = 0; i < subsystems; i++) count[first[i]] = 1;
    double current = INFINITY, best = INFINITY, over;
    for (double spent = 1; spent <= evaluations; spent++) {
        timespec_get(&now, TIME_UTC);
        double seconds = (double)(now.tv_sec - start.tv_sec) + (now.tv_nsec - start.tv_nsec) / 1e9;
        if (seconds >= time_limit) break;
        /* The clock has no say under a budget of evaluations, so that a seed repeats. */
        double progress = isfinite(evaluations) ? spent / evaluations : seconds / time_limit;
        memcpy(before, count, types * sizeof *count);
        move();
        double lost = loss(&over), energy = log(lost) + 8 * over;
        if (!over && lost < best) best = lost, offer(spent);
        if (energy < current - 0.1 * pow(0.05, progress) * log(1 - uniform())) current = energy;
        else memcpy(count, before, types * sizeof *count);
    }
    return 0;
}
