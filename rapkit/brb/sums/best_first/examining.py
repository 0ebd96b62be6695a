"""The work done on one node: bound it, look for a design, drop options, and choose a branching."""

import math

from rapkit.brb.sums.best_first.boxes import add_exactly, fit_box, shrink_by_reduced_costs
from rapkit.brb.sums.best_first.branching import (
    CLOSE,
    CUT_BOX,
    NONE,
    SPLIT_OPTIONS,
    box_error,
    largest_step,
    middle_of,
    widest_side,
    write_rows,
)
from rapkit.brb.sums.best_first.expectation import chord_error, expected_loss, narrow_sides
from rapkit.brb.sums.best_first.relaxation import (
    add_best_options,
    lagrangian_bound,
    set_own_prices,
    set_weights,
    write_program,
)
from rapkit.brb.sums.best_first.state import LISTED, Node, Pool, add_option, loss_in
from rapkit.brb.sums.objective import Sums, gate_loss, sum_at, sums_of_subsystem
from rapkit.brb.sums.simplex import lagrangian, optimise, restart
from rapkit.kernels.jit import flag, helper, lean_kernel, signed
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue
from rapkit.options.walk import WALK_ERROR, walk_options
from rapkit.options.workspace import NO_ROOM, Query, Walk

PASSES = 3  # over one node, while its box keeps shrinking
MOST_COLUMN_ROUNDS = 40
# The box is cut if its error is this share of what branching on options might gain, but never if
# the error is so slight a share of the gap. Every search therefore ends.
ERROR_SHARE, SLIGHT_ERROR = 0.3, 0.003
SPARE_ROWS = 8 * PASSES  # of the pool, for each subsystem: a node cannot be examined with fewer


@lean_kernel
def examine(
    parts: Catalogue,
    walk: Walk,
    sums: Sums,
    pool: Pool,
    node: Node,
    numbers: Floats,
    rows: Ints,
    out_numbers: Floats,
    out_rows: Ints,
    known_bound: float,
    cutoff: float,
    tie: float,
    meter: Ints,
) -> None:
    """Examine the node that `numbers` and `rows` describe, for designs that lose under `cutoff`.

    What is left of it goes to `out_numbers`, of which `node.figures` are views, and to `out_rows`.
    A design that loses less than `outcome.loss` is kept, and the cutoff falls to `tie` under it.
    """
    outcome, key, rival, resource = node.outcome[0], signed(NONE), signed(NONE), signed(0)
    for at in range(len(numbers)):
        out_numbers[at] = numbers[at]
    _read_rows(pool, node, rows)
    outcome["action"], outcome["bound"] = CLOSE, known_bound
    for _ in range(PASSES):
        outcome["action"] = CLOSE
        if not fit_box(sums, pool, node, cutoff):
            return
        count, bound = _relax(parts, walk, sums, pool, node, cutoff, meter)
        outcome["bound"] = max(outcome["bound"], bound)
        if bound >= cutoff or halted(meter):
            return
        _try_design(parts, sums, pool, node, count)
        cutoff = min(cutoff, outcome["loss"] * (1 - tie))
        if outcome["bound"] >= cutoff:
            return
        gap = (cutoff - bound) * (1 + 1e-14)
        step, g, option, resource = largest_step(sums, node, count)
        key, rival = signed(NONE), signed(NONE)
        if g != NONE:
            key, rival = node.sources[node.groups[g]["key"]], node.sources[option]
        of_chord, condition, point = chord_error(sums, node, node.totals[0])
        error, side = box_error(sums, node)
        if of_chord > error:
            error, side = of_chord, condition
        if error <= max(ERROR_SHARE * min(gap, step), SLIGHT_ERROR * gap, 2e-14 * abs(bound)):
            side = widest_side(sums, node, gap) if bound < cutoff / 2 else signed(NONE)
        left = shrink_by_reduced_costs(sums, node, gap)
        if len(sums.shares):
            left *= narrow_sides(sums, pool, node, gap, meter)
        if not _drop_and_list(parts, walk, sums, pool, node, gap, meter):
            return
        outcome["action"], outcome["priced"] = SPLIT_OPTIONS, bound
        if side != NONE and outcome["loss"] < math.inf:
            outcome["action"], outcome["subject"] = CUT_BOX, side
            outcome["point"] = point if side == condition else middle_of(node, side)
        if left > 0.3:
            break
    write_rows(pool, node, key, rival, resource, out_rows)
    if outcome["action"] == CLOSE:  # every subsystem has one option left
        _try_design(parts, sums, pool, node, signed(0))


@helper
def _read_rows(pool: Pool, node: Node, rows: Ints) -> None:
    """An unlisted subsystem gets room for a short list."""
    choices, end = node.choices, 0
    for i in range(len(choices)):
        choices[i]["end"] = 0
    for row in rows:
        choices[pool.owner[row]]["end"] += 1
    for i in range(len(choices)):
        size = choices[i]["end"] if node.figures.retry[i] == LISTED else len(node.found.loss)
        choices[i]["first"] = choices[i]["end"] = end
        end += size
    for row in rows:
        node.rows[choices[pool.owner[row]]["end"]] = row
        choices[pool.owner[row]]["end"] += 1


@helper
def _relax(
    parts: Catalogue, walk: Walk, sums: Sums, pool: Pool, node: Node, cutoff: float, meter: Ints
) -> tuple[int, float]:
    """Find good prices by column generation. Returns the number of groups, and the bound."""
    count, bound, known = signed(0), -math.inf, node.outcome[0]["bound"]
    set_weights(sums, node, cutoff)
    if add_best_options(parts, walk, sums, pool, node, flag(True), meter) < 0:
        return count, math.inf
    for _ in range(MOST_COLUMN_ROUNDS):
        count, loss = write_program(parts, sums, pool, node)
        groups = node.groups[:count]
        restart(node.program, groups, node.basis)
        rise = cutoff - lagrangian(node.program, groups, node.basis, loss)[1]
        passes = optimise(node.program, groups, node.basis, 1.01 * rise)
        meter[SPENT] += 20 + (3 + passes) * (groups[count - 1]["end"] if count else 0) // 4
        set_weights(sums, node, cutoff)
        gain = add_best_options(parts, walk, sums, pool, node, flag(False), meter)
        bound = lagrangian_bound(parts, sums, pool, node)
        known = bound if bound > known else known
        enough = 0.2 * min(cutoff - known, largest_step(sums, node, count)[0])
        if bound >= cutoff or gain <= enough or halted(meter) or not _has_room(pool, node):
            break
    if not -cutoff < bound < math.inf:  # or it is no number
        bound = _bound_at_no_prices(parts, walk, sums, pool, node, cutoff, meter)
    return count, bound


@helper
def _bound_at_no_prices(
    parts: Catalogue, walk: Walk, sums: Sums, pool: Pool, node: Node, cutoff: float, meter: Ints
) -> float:
    """A fresh start, where rounding has led the simplex method astray."""
    for r in range(len(node.basis.prices)):
        node.basis.prices[r] = 0.0
    set_weights(sums, node, cutoff)
    add_best_options(parts, walk, sums, pool, node, flag(False), meter)
    return lagrangian_bound(parts, sums, pool, node)


@helper
def _has_room(pool: Pool, node: Node) -> bool:
    spare: int = len(pool.owner) - pool.used[0]
    return spare > SPARE_ROWS * len(node.choices) + len(node.found.loss)


@helper
def _try_design(parts: Catalogue, sums: Sums, pool: Pool, node: Node, count: int) -> None:
    """Keep the design of the groups' keys, if it fits and is the best yet.

    For an expected loss, its sums are left in the first row of `totals` even if it does not fit.
    """
    design, totals, lost_digits = node.design, node.totals[0], node.totals[1]
    for i in range(len(design)):
        design[i] = node.rows[node.choices[i]["first"]]
    for g in range(len(sums.gates), count):
        design[node.members[g]] = node.sources[node.groups[g]["key"]]
    fits, charged = True, 0.0
    for r in range(len(parts.limit)):
        used = 0
        for row in design:
            used += pool.options.use[row, r]
        fits, charged = fits and used <= parts.limit[r], charged + sums.charges[r] * used
    if not fits and not len(sums.shares):
        return
    for k in range(len(totals)):
        totals[k] = lost_digits[k] = 0.0
    for i in range(len(design)):
        for j in range(sums_of_subsystem(sums, i)):
            add_exactly(totals, lost_digits, sum_at(sums, i, j), loss_in(pool, design[i], j))
    for g in range(len(sums.gates)):
        totals[sums.gates[g]["parent"]] += gate_loss(sums, g, totals)
    totals[0] += charged + expected_loss(sums, totals)
    if fits and totals[0] < node.outcome[0]["loss"]:
        node.outcome[0]["loss"] = totals[0]
        for i in range(len(design)):
            node.best[i] = design[i]


@helper
def _drop_and_list(
    parts: Catalogue, walk: Walk, sums: Sums, pool: Pool, node: Node, gap: float, meter: Ints
) -> bool:
    """Drop the options whose reduced cost passes the gap, and list those that have few left.

    Returns False if a subsystem has none.
    """
    retry, rows = node.figures.retry, node.rows
    for i in range(len(retry)):
        choice, weight = node.choices[i], node.weights[sums.owner[i]]
        kept, least = choice["first"], choice["least"] + choice["offset"]
        most = choice["least"] + (gap if retry[i] == LISTED else min(gap, abs(least)))
        for at in range(kept, choice["end"]):
            rows[kept] = rows[at]
            kept += not node.values[at] > most
        choice["end"] = kept
        if gap < retry[i] * weight and _has_room(pool, node):
            value = (least + gap + 5 * WALK_ERROR * (choice["offset"] + abs(least) + gap)) / weight
            query = Query(i, value + 1e-300, choice["worst"], flag(False))
            set_own_prices(sums, node, i)
            found = walk_options(parts, walk, node.own_prices, query, node.found, signed(0), meter)
            retry[i] = 0.3 * gap / weight if found == NO_ROOM else LISTED
            if found != NO_ROOM:
                choice["end"] = choice["first"] + found
                for row in range(found):
                    rows[choice["first"] + row] = add_option(pool, i, node.found, row)
        if choice["end"] == choice["first"] and retry[i] == LISTED:
            return False
    return True
