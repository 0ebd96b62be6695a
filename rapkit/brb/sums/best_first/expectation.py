"""The terms share x (1 - exp(-sum)) that make up an expected loss, one for each condition.

Such a term is concave, so within the box it is at least its chord. The chord's slope is the sum's
weight, and the sum needs no row in the program. That keeps a node cheap however many conditions
there are. The chords grow tight because reduced costs narrow every side of the box at once.
"""

import math

from rapkit.brb.sums.best_first.state import LISTED, Node, Pool, loss_in
from rapkit.brb.sums.objective import ROUNDING, Sums, gate_loss, sum_at, sums_of_subsystem
from rapkit.kernels.jit import helper, signed
from rapkit.kernels.watch import SPENT
from rapkit.model.arrays import Floats, Ints

TRIALS = 4  # multipliers that are tried for each end of each side
SATURATED = 20.0  # a sum beyond which its term hardly rises


@helper
def term(sums: Sums, k: int, total: float) -> float:
    value: float = sums.shares[k - 1] * -math.expm1(-total)
    return value


@helper
def expected_loss(sums: Sums, totals: Floats) -> float:
    loss = lost_digits = 0.0
    for k in range(1, len(sums.shares) + 1):
        own = term(sums, k, totals[k]) - lost_digits  # Kahan's summation
        lost_digits, loss = (loss + own - loss) - own, loss + own
    return loss


@helper
def fit_sides(sums: Sums, node: Node, least: Floats, most: Floats, cutoff: float) -> bool:
    """Shrink the conditions' sides to what the options reach and the cutoff allows.

    Returns False if nothing is left.
    """
    low, high = node.figures.low, node.figures.high
    for k in range(1, len(sums.shares) + 1):
        low[k] = max(low[k], least[k] * (1 - ROUNDING))
        high[k] = min(high[k], most[k] * (1 + ROUNDING))
    room = cutoff * (1 + 4 * ROUNDING) - expected_loss(sums, low)
    for k in range(1, len(sums.shares) + 1):
        if not (low[k] <= high[k] and room >= 0):
            return False
        fails = (term(sums, k, low[k]) + room) / sums.shares[k - 1]
        if fails < 0.99:
            high[k] = min(high[k], -math.log1p(-fails) * (1 + 100 * ROUNDING))
    return True


@helper
def set_chords(sums: Sums, node: Node) -> float:
    """Make the chords' slopes the weights. Returns the sum of what they are worth at 0."""
    low, high, base = node.figures.low, node.figures.high, 0.0
    for k in range(1, len(sums.shares) + 1):
        width = max(high[k] - low[k], 1e-300)
        node.weights[k] = weight = max(term(sums, k, width) / width * math.exp(-low[k]), 1e-200)
        base += min(
            term(sums, k, low[k]) * (1 - ROUNDING) - weight * low[k] * (1 + ROUNDING),
            term(sums, k, high[k]) * (1 - ROUNDING) - weight * high[k] * (1 + ROUNDING),
        )
    return base


@helper
def chord_error(sums: Sums, node: Node, totals: Floats) -> tuple[float, int, float]:
    """The most by which a chord understates its term at these totals; its sum; and where to cut."""
    low, high, error, blamed, point = node.figures.low, node.figures.high, 0.0, signed(-1), 0.0
    for k in range(1, len(sums.shares) + 1):
        total = totals[k]
        if low[k] * (1 + 1e-12) < total < high[k] * (1 - 1e-12):
            own = term(sums, k, total) - term(sums, k, low[k]) - node.weights[k] * (total - low[k])
            if own > error:
                error, blamed, point = own, k, min(total, low[k] + SATURATED)
    return error, blamed, point


@helper
def narrow_sides(sums: Sums, pool: Pool, node: Node, gap: float, meter: Ints) -> float:
    """Shrink the box to the sums of the designs whose reduced costs add up to no more than the gap.

    For any multiplier m of 0 or more, such a sum is at most m x gap, plus each subsystem's highest
    loss less m x its reduced cost. The low end is found likewise. Returns the share that is left of
    the chords' error.
    """
    low, high, multipliers = node.figures.low, node.figures.high, node.totals[3]
    before = _most_error(sums, node)
    for sign in (1.0, -1.0):
        for k in range(len(low)):
            multipliers[k] = max(0.0, high[k] - low[k]) / (4 * gap + 1e-290)
        for trial in range(TRIALS):
            _narrow_one_end(sums, pool, node, gap, sign)
            factor = 6.0 if trial < TRIALS // 2 else 2.5
            for k in range(len(low)):
                multipliers[k] *= factor if node.totals[1, k] > gap else 1 / factor
    meter[SPENT] += node.choices[-1]["end"] * (1 + sums.also.shape[1]) // 2
    return _most_error(sums, node) / before


@helper
def _most_error(sums: Sums, node: Node) -> float:
    error = 1e-300
    for k in range(1, len(sums.shares) + 1):
        width = min(1.0, node.figures.high[k] - node.figures.low[k])
        error += sums.shares[k - 1] * width * width
    return error


@helper
def _narrow_one_end(sums: Sums, pool: Pool, node: Node, gap: float, sign: float) -> None:
    """The high ends if `sign` is 1, and the low ends if it is -1."""
    reach, spent, size, multipliers = node.totals[0], node.totals[1], node.totals[2], node.totals[3]
    ends = node.figures.high if sign > 0 else node.figures.low
    for k in range(len(ends)):
        reach[k] = size[k] = multipliers[k] * gap
        spent[k] = 0.0
    for i in range(len(sums.owner)):
        choice = node.choices[i]
        for j in range(sums_of_subsystem(sums, i)):
            k, best, its_cost = sum_at(sums, i, j), -math.inf, 0.0
            for at in range(choice["first"], choice["end"]):
                cost = node.values[at] - choice["least"]
                value = sign * loss_in(pool, node.rows[at], j) - multipliers[k] * cost
                if value > best and cost <= gap:
                    best, its_cost = value, cost
            if node.figures.retry[i] != LISTED:
                best, its_cost = node.extremes[i, 1] if sign > 0 else -node.extremes[i, 0], 0.0
            reach[k], spent[k] = reach[k] + best, spent[k] + its_cost
            size[k] += abs(best) + multipliers[k] * its_cost
    margin = ROUNDING * (10 + len(sums.owner))
    for g in range(len(sums.gates) + 1):  # the last round is for the conditions' own sums
        first, end = signed(1), len(sums.shares) + 1
        if g < len(sums.gates):
            first, end = sums.gates[g]["first"], sums.gates[g]["end"]
        for k in range(first, end):
            if reach[k] + margin * size[k] < sign * ends[k]:
                ends[k] = max(0.0, sign * (reach[k] + margin * size[k]))
        if g < len(sums.gates):
            loss = gate_loss(sums, g, ends)
            reach[sums.gates[g]["parent"]] += sign * loss
            size[sums.gates[g]["parent"]] += loss
