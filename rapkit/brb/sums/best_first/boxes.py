"""A node's box: the least and the most that each sum can be.

A gate's loss is concave along each side of the box. So inside the box it is at least the mixture
of its losses at the corners, which is all that the bounds here rest on.
"""

import math

from rapkit.brb.sums.best_first.expectation import fit_sides
from rapkit.brb.sums.best_first.state import LISTED, Node, Pool, loss_in
from rapkit.brb.sums.objective import ROUNDING, Sums, gate_loss, sum_at, sums_of_subsystem
from rapkit.kernels.jit import helper, inlined
from rapkit.model.arrays import Floats


@helper
def fit_box(sums: Sums, pool: Pool, node: Node, cutoff: float) -> bool:
    """Shrink the box to what the options can reach, and drop those that cannot end inside it.

    Returns False if nothing is left.
    """
    low, high, retry = node.figures.low, node.figures.high, node.figures.retry
    least, most, lost_least, lost_most = (
        node.totals[0],
        node.totals[1],
        node.totals[2],
        node.totals[3],
    )
    for k in range(len(low)):
        least[k] = most[k] = lost_least[k] = lost_most[k] = 0.0
    for i in range(len(sums.owner)):
        for j in range(sums_of_subsystem(sums, i)):
            best, worst = _range_of(pool, node, i, j)
            add_exactly(least, lost_least, sum_at(sums, i, j), best)
            add_exactly(most, lost_most, sum_at(sums, i, j), worst)
    low[0], high[0] = 0.0, cutoff
    for g in range(len(sums.gates)):
        gate = sums.gates[g]
        for k in range(gate["first"], gate["end"]):
            low[k] = max(low[k], least[k] * (1 - ROUNDING))
            high[k] = min(high[k], most[k] * (1 + ROUNDING))
        least[gate["parent"]] += gate_loss(sums, g, low)
        most[gate["parent"]] += gate_loss(sums, g, high)
    if not fit_sides(sums, node, least, most, cutoff):
        return False
    for g in range(len(sums.gates) - 1, -1, -1):
        gate, base = sums.gates[g], gate_loss(sums, g, low)
        room = high[gate["parent"]] * (1 + 4 * ROUNDING) - least[gate["parent"]]
        for k in range(gate["first"], gate["end"]):
            if not (low[k] <= high[k] and room >= 0):
                return False
            lowest, low[k] = low[k], high[k]
            rise = gate_loss(sums, g, low) * (1 - ROUNDING) - base * (1 + ROUNDING)
            low[k] = lowest
            if rise > room:  # the chord passes the room here, and the loss is above its chord
                high[k] = (lowest + (high[k] - lowest) * (room / rise)) * (1 + ROUNDING)
    for i in range(len(sums.owner)):
        choice, rows, end = node.choices[i], node.rows, node.choices[i]["end"]
        # Options are only marked at first, so that each range stays the one that was added up.
        for at in range(choice["first"], end):
            node.values[at] = 0.0
        for j in range(sums_of_subsystem(sums, i)):
            k, (best, worst) = sum_at(sums, i, j), _range_of(pool, node, i, j)
            highest = best + (high[k] * (1 + 4 * ROUNDING) - least[k])
            lowest = worst + (low[k] - most[k] * (1 + 4 * ROUNDING))
            choice["worst"] = choice["worst"] if j else highest
            for at in range(choice["first"], end if lowest > best or highest < worst else 0):
                node.values[at] += not lowest <= loss_in(pool, rows[at], j) <= highest
        choice["end"] = choice["first"]
        for at in range(choice["first"], end):
            rows[choice["end"]] = rows[at]
            choice["end"] += node.values[at] == 0
        if choice["end"] == choice["first"] and retry[i] == LISTED:
            return False
    return True


@helper
def _range_of(pool: Pool, node: Node, i: int, j: int) -> tuple[float, float]:
    """The least and the most that subsystem i can add to its sum number j."""
    if node.figures.retry[i] != LISTED:
        return node.extremes[i, 0], node.extremes[i, 1]
    best, worst = math.inf, 0.0
    for at in range(node.choices[i]["first"], node.choices[i]["end"]):
        loss = loss_in(pool, node.rows[at], j)
        best, worst = min(best, loss), max(worst, loss)
    return best, worst


@inlined
def add_exactly(totals: Floats, lost_digits: Floats, k: int, term: float) -> None:
    """Kahan's summation, so that the error does not grow with the number of terms."""
    term -= lost_digits[k]
    lost_digits[k] = (totals[k] + term - totals[k]) - term
    totals[k] += term


@helper
def set_corner(sums: Sums, node: Node, g: int, corner: int) -> None:
    """Write a corner of a gate's sides to the first row of `totals`. A set bit is a high end."""
    gate, figures = sums.gates[g], node.figures
    for k in range(gate["first"], gate["end"]):
        is_high = corner >> (k - gate["first"]) & 1
        node.totals[0, k] = figures.high[k] if is_high else figures.low[k]


@inlined
def corners_of(sums: Sums, g: int) -> int:
    count: int = 1 << (sums.gates[g]["end"] - sums.gates[g]["first"])
    return count


@helper
def shrink_by_reduced_costs(sums: Sums, node: Node, gap: float) -> float:
    """Cut off the ends of each side where the corners' reduced costs mix to more than the gap.

    Returns the product of the shares of each side that are left.
    """
    low, high, left = node.figures.low, node.figures.high, 1.0
    for g in range(len(sums.gates)):
        gate = sums.gates[g]
        for k in range(gate["first"], gate["end"]):
            at_low = at_high = math.inf
            for corner in range(corners_of(sums, g)):
                if corner >> (k - gate["first"]) & 1:
                    at_high = min(at_high, node.corners[g, corner, 1])
                else:
                    at_low = min(at_low, node.corners[g, corner, 1])
            width = high[k] - low[k]
            if at_high > gap:  # one of the two is 0
                high[k] = min(high[k], (low[k] + width * (gap / at_high)) * (1 + ROUNDING))
            elif at_low > gap:
                low[k] = max(low[k], high[k] * (1 - ROUNDING) - width * (gap / at_low))
            if width > 0:
                left *= (high[k] - low[k]) / width
    return left
