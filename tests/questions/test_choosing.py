import json

import pytest

import rapkit
from rapkit import Component, InputError, Problem, Subsystem

COUNTS = [[3], [2], [2], [3], [3]]
ROUNDED = "0.779399, 0.871837, 0.902885, 0.711403, 0.787800"  # over the cost limit by 0.0002
OPTIMUM = 0.931682387907


@pytest.mark.parametrize(
    "design",
    [
        f"n = (3, 2, 2, 3, 3), r = ({ROUNDED})",
        f"r: [{ROUNDED}]  N: [3 2 2 3 3]",
        f"({ROUNDED}, 3, 2, 2, 3, 3)",
        f"components: 111 11 11 111 111; r = {ROUNDED}",
        "(3, .779399) (2, .871837) (2, .902885) (3, .711403) (3, 7.878e-1)",
        "n1=3 r1=0.779399\nn2=2 r2=0.871837\nn3=2 r3=0.902885\nn4=3 r4=0.711403\nn5=3 r5=0.7878",
        {"counts": [3, 2, 2, 3, 3], "reliabilities": ROUNDED.split(", ")},
        json.dumps({"counts": COUNTS, "reliabilities": [[float(r)] for r in ROUNDED.split(",")]}),
    ],
)
def test_designs_are_read_as_papers_print_them(design):
    assert rapkit.evaluate("rrap-series", design) == rapkit.evaluate("rrap-series", COUNTS, ROUNDED)


def test_a_count_of_ten_is_not_read_as_digits():
    assert rapkit.read_design(rapkit.load("rrap-overspeed"), "10 1 (10) 2")[::2] == ((10,), (10,))


def test_fixed_types_may_be_listed_or_left_out():
    types = [Component("a", 0.8), Component("b", {"min": 0.5, "max": 1}), Component("c", 0.6)]
    problem = Problem([Subsystem("x", types), Subsystem("y", types)])
    solution = rapkit.evaluate(problem, "110 021; 0.7 1.0")
    assert [row[1] for row in solution.reliabilities] == [0.7, 1]
    for form in ("counts", "components"):
        assert rapkit.evaluate(problem, rapkit.format_design(solution, form)) == solution


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("3 2 2 3 3; 0.7 0.8", "2 numbers for reliabilities, but it holds 5 types"),
        ("3 2 2 3 3; 0,779 0,871 0,902 0,711 0,787", "decimal commas"),
        ("3 2 2 3 3; 77.9 0.8 0.9 0.7 0.7", "percentage"),
        ("3 2 2 3 3; -0.7 0.8 0.9 0.7 0.7", "not digits"),
        ("3 2 2 3; 0.7 0.8 0.9 0.7 0.7", "4 groups"),
        ("3 2 2 3 3", "needs them"),
    ],
)
def test_bad_designs_are_refused(design, message):
    with pytest.raises(InputError, match=message):
        rapkit.evaluate("rrap-series", design)


@pytest.mark.parametrize(
    ("design", "verdict"),
    [
        (f"3 2 2 3 3; {ROUNDED}", "explains"),
        (f"3 2 2 3 3; {ROUNDED.replace(',', '000,')}000", "does not explain"),
        ("3 2 2 3 3; 0.7804 0.8718 0.9029 0.7114 0.7878", "does not explain"),
        ("3 3 3 3 3; 0.6 0.6 0.6 0.6 0.6", "does not explain"),
        ("1 1 1 1 11; 0.6 0.6 0.6 0.6 0.6", "does not explain"),
        ("3 2 2 3 3; 0.49 0.6 0.6 0.6 0.6", "does not explain"),
    ],
)
def test_a_breach_is_set_against_the_printed_digits(design, verdict):
    certificate = rapkit.certify("rrap-series", design)
    assert (certificate.verdict, certificate.rounding.verdict) == ("infeasible", verdict)
    if witness := certificate.rounding.design:
        assert witness.feasible
        printed = [float(r) for r in ROUNDED.split(",")]
        assert [r for (r,) in witness.reliabilities] == pytest.approx(printed, abs=5.0001e-7)
    assert bool(witness) == (verdict == "explains")


@pytest.mark.parametrize(
    ("claimed", "finding"),
    [
        ("0.9316825", (True, False, True)),
        ("0.931682", (False, True, False)),
        ("0.93168239", (False, True, False)),
        ("0.931690", (False, False, True)),
        ("0.931670", (False, False, False)),
    ],
)
def test_a_claim_is_set_against_the_digits_and_the_bound(claimed, finding):
    claim = rapkit.certify("rrap-series", COUNTS, reliabilities=ROUNDED, claimed=claimed).claim
    assert (claim.correct, claim.within_rounding, claim.unreachable) == finding


def test_counts_alone_get_their_best_reliabilities():
    assert rapkit.certify("rrap-series", COUNTS).verdict == "optimal"
    second = rapkit.certify("rrap-bridge", "3 3 3 3 1")
    assert (second.verdict, second.completed) == ("suboptimal", True)
    assert second.reliability == pytest.approx(0.99988935055, abs=1e-11)
    assert {v.limit for v in rapkit.certify("rrap-series", "5 5 5 5 5").violations} == {
        "volume",
        "weight",
    }


def test_optimal_allows_the_tolerance_and_no_more():
    best = [r for (r,) in rapkit.solve("rrap-series").solution.reliabilities]
    for lower, tolerance, verdict in (
        (1e-8, None, "optimal"),
        (1e-7, None, "suboptimal"),
        (1e-7, 1e-5, "optimal"),
    ):
        near = [best[0] - lower, *best[1:]]
        certificate = rapkit.certify("rrap-series", COUNTS, reliabilities=near, tolerance=tolerance)
        assert certificate.verdict == verdict
        assert certificate.gap == pytest.approx(0.137 * lower, rel=0.05)
    assert rapkit.certify("rrap-series", COUNTS, reliabilities=best, tolerance=0.5).gap == 0


def test_the_command_says_what_rounding_explains(command):
    done = command("certify", "rrap-series", f"3 2 2 3 3; {ROUNDED}", "--claimed", "0.9317000")
    assert done.returncode == 1
    for words in ("over the limit of 175", "Rounding explains", "No feasible design", str(OPTIMUM)):
        assert words in done.stdout
