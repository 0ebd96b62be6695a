"""How a node is to be divided: by a side of its box, or by one subsystem's options."""

import math

from rapkit.brb.sums.best_first.boxes import corners_of, set_corner
from rapkit.brb.sums.best_first.state import LISTED, Node, Pool
from rapkit.brb.sums.objective import Sums, gate_loss
from rapkit.brb.sums.simplex import ZERO
from rapkit.kernels.jit import helper, signed
from rapkit.model.arrays import Floats, Ints

# The actions. A subject is a sum to cut at `point`, or a subsystem. That one's options come last
# among the node's rows, and the final `second` of them go to the second child.
CLOSE, CUT_BOX, SPLIT_OPTIONS, LIST_OPTIONS = range(4)
NONE = -1
VERY_WIDE = 20.0  # the ratio of the ends of a side


@helper
def largest_step(sums: Sums, node: Node, count: int) -> tuple[float, int, int, int]:
    """Of the subsystems that the relaxation blends, the one whose two options lie furthest apart.

    Returns the price of that step, the group, the option blended with its key, and the row of the
    program that makes most of the step. Dear subsystems come first in this way.
    """
    program, prices, columns, mean = node.program, node.basis.prices, node.basis.columns, 1e-280
    resources = len(node.own_prices)
    for r in range(resources):
        mean += prices[r] * program.span[r] / resources
    chosen = (0.0, signed(NONE), signed(NONE), signed(0))
    for c in range(len(columns)):
        g, option, step, most, row = columns[c]["group"], columns[c]["option"], 0.0, 0.0, 0
        if len(sums.gates) <= g < count and ZERO < columns[c]["amount"] < 1 - ZERO:
            for r in range(resources):
                change = abs(program.use[option, r] - program.use[node.groups[g]["key"], r])
                part = change * (prices[r] + 2 * mean / program.span[r])
                step += part
                if part > most:
                    most, row = part, r
            if step > chosen[0]:
                chosen = (step, g, option, row)
    return chosen


@helper
def box_error(sums: Sums, node: Node) -> tuple[float, int]:
    """By how much the corners understate the gates' losses at the relaxation's solution.

    Also returns the sum that is most to blame.
    """
    low, high, point = node.figures.low, node.figures.high, node.totals[1]
    error, blamed, most = 0.0, signed(NONE), 0.0
    for g in range(len(sums.gates)):
        gate = sums.gates[g]
        mixed = _mixture(sums, node, g, signed(NONE), point)
        weight = node.weights[gate["parent"]]
        error += weight * (gate_loss(sums, g, point) - mixed)
        for k in range(gate["first"], gate["end"]):
            if high[k] > low[k] * (1 + 1e-12):
                gain = weight * (_mixture(sums, node, g, k, point) - mixed)
                score = gain * math.log(high[k] / _bottom(node, k))
                if score > most:
                    blamed, most = k, score
    return 0.0 if blamed == NONE else error, blamed


@helper
def widest_side(sums: Sums, node: Node, gap: float) -> int:
    """The widest of the sides that are very wide and matter to the loss, or NONE.

    Over such a side the relaxation's solution says little, and so does the error there.
    """
    high, chosen, widest = node.figures.high, signed(NONE), VERY_WIDE
    for g in range(len(sums.gates)):
        gate, top = sums.gates[g], gate_loss(sums, g, high)
        for k in range(gate["first"], gate["end"]):
            set_corner(sums, node, g, corners_of(sums, g) - 1 - (1 << (k - gate["first"])))
            rise = node.weights[gate["parent"]] * (top - gate_loss(sums, g, node.totals[0]))
            if rise > gap and high[k] > widest * _bottom(node, k):
                chosen, widest = k, high[k] / _bottom(node, k)
    return chosen


@helper
def middle_of(node: Node, k: int) -> float:
    """Sums span many powers of ten, so a side is cut at its geometric mean."""
    return math.sqrt(_bottom(node, k)) * math.sqrt(node.figures.high[k])


@helper
def _bottom(node: Node, k: int) -> float:
    """The low end of a side, unless that is 0 or next to it."""
    bottom: float = max(node.figures.low[k], 1e-8 * node.figures.high[k])
    return bottom


@helper
def _mixture(sums: Sums, node: Node, g: int, fixed: int, point: Floats) -> float:
    """The loss of gate g as the relaxation mixes its corners.

    If `fixed` is a sum, each corner is first moved to `point` along that side. If not, the mixture
    of the corners themselves is written to `point`.
    """
    gate, columns, loss, left = sums.gates[g], node.basis.columns, 0.0, 1.0
    for k in range(gate["first"], gate["end"] if fixed == NONE else 0):
        point[k] = 0.0
    for c in range(len(columns) + 1):
        option, amount = node.groups[g]["key"], left
        if c < len(columns):
            option, amount = columns[c]["option"], min(columns[c]["amount"], left)
            if columns[c]["group"] != g or not amount > 0:
                continue
        set_corner(sums, node, g, node.sources[option])
        if fixed == NONE:
            for k in range(gate["first"], gate["end"]):
                point[k] += amount * node.totals[0, k]
        else:
            node.totals[0, fixed] = point[fixed]
        loss, left = loss + amount * gate_loss(sums, g, node.totals[0]), left - amount
    return loss


@helper
def write_rows(pool: Pool, node: Node, key: int, rival: int, r: int, rows: Ints) -> None:
    """Write the node's rows, with those of the subsystem to be divided last.

    That is the subsystem of the pool's rows `key` and `rival`, whose options are divided halfway
    between their uses of resource r. If it has no choice left, any other that has is taken.
    """
    outcome, use, count = node.outcome[0], pool.options.use, 0
    last = NONE if key == NONE else pool.owner[key]
    for i in range(len(node.choices)):
        if last == NONE or not _has_choice(node, last):
            last, key, rival = i, node.rows[node.choices[i]["first"]], NONE
    for i in range(len(node.choices)):
        for at in range(node.choices[i]["first"], node.choices[i]["end"] if i != last else 0):
            rows[count], count = node.rows[at], count + 1
    first, end = node.choices[last]["first"], node.choices[last]["end"]
    outcome["count"], front = count + end - first, count
    for alone in (rival == NONE, True):  # failing that, one option is set apart from the rest
        front, back = count, outcome["count"] - 1
        for at in range(first, end):
            row = node.rows[at]
            is_first = at == first
            if not alone:
                is_first = abs(use[row, r] - use[key, r]) < abs(use[row, r] - use[rival, r])
            rows[front if is_first else back] = row
            front, back = front + is_first, back - (not is_first)
        if count < front < outcome["count"]:
            break
    if outcome["action"] != CUT_BOX:
        outcome["subject"], outcome["second"] = last, outcome["count"] - front
        outcome["action"] = SPLIT_OPTIONS if end > first + 1 else CLOSE
        if node.figures.retry[last] != LISTED:
            outcome["action"], outcome["second"] = LIST_OPTIONS, end - first


@helper
def _has_choice(node: Node, i: int) -> bool:
    several: bool = node.choices[i]["end"] > node.choices[i]["first"] + 1
    return several or node.figures.retry[i] != LISTED
