"""A node's linear relaxation, and the bound that its prices give.

The program has a group for each subsystem that still has a choice, and one for each gate, whose
options are the corners of the box. Each sum of a gate's member is a row: the losses that are added
to it may come to no more than the gate assumes. The price of that row is the sum's *weight*.
"""

import math

from rapkit.brb.sums.best_first.boxes import corners_of, set_corner
from rapkit.brb.sums.best_first.expectation import expected_loss, set_chords
from rapkit.brb.sums.best_first.state import LISTED, Node, Pool, add_option, loss_in
from rapkit.brb.sums.objective import ROUNDING, Sums, gate_loss, sum_at, sums_of_subsystem
from rapkit.brb.sums.simplex import EPSILON
from rapkit.kernels.jit import flag, helper, inlined, signed, unsigned
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import Catalogue
from rapkit.options.walk import WALK_ERROR, value_of, walk_options
from rapkit.options.workspace import Query, Walk


@helper
def write_program(parts: Catalogue, sums: Sums, pool: Pool, node: Node) -> tuple[int, float]:
    """Returns how many groups there are, and the loss that the decided subsystems add to sum 0.

    The gates' groups come first. A subsystem's uses are counted from its first option's.
    """
    program, slack, options = node.program, node.basis.slack, pool.options
    m, count, column, loss = len(parts.limit), 0, signed(0), set_chords(sums, node)
    shift = len(node.weights) - len(slack)  # from a row to its sum
    for r in range(len(slack)):
        slack[r], program.span[r] = 0.0, 1.0 if r < m else _least_span(node, r + shift)
    for r in range(m):
        slack[r] = _room(parts, pool, node, r)
    for g in range(len(sums.gates) + len(sums.owner)):
        i, first = g - len(sums.gates), column
        if i < 0:
            for corner in range(corners_of(sums, g)):
                set_corner(sums, node, g, corner)
                node.corners[g, corner, 0] = own = gate_loss(sums, g, node.totals[0])
                _open_column(node, column, corner)
                _add_loss(sums, node, column, sums.gates[g]["parent"], own)
                for k in range(sums.gates[g]["first"], sums.gates[g]["end"]):
                    program.use[column, k - shift] = -node.totals[0, k]
                column += 1
        else:
            choice = node.choices[i]
            for at in range(choice["first"], choice["end"]):
                row, base = node.rows[at], node.rows[choice["first"]]
                _open_column(node, column, row)
                for j in range(sums_of_subsystem(sums, i)):
                    _add_loss(sums, node, column, sum_at(sums, i, j), loss_in(pool, row, j))
                for r in range(m):
                    program.use[column, r] = options.use[row, r] - options.use[base, r]
                    program.loss[column] += sums.charges[r] * options.use[row, r]
                column += 1
        for r in range(len(slack)):
            slack[r] -= program.use[first, r]
            widest = 0.0
            for other in range(first + 1, column):
                widest = max(widest, abs(program.use[other, r] - program.use[first, r]))
            program.span[r] += widest
        if column == first + 1:
            loss, column = loss + program.loss[first], first
        else:
            group, node.members[count] = node.groups[count], g if i < 0 else i
            group["first"], group["end"], group["key"], group["copies"] = first, column, first, 1
            count += 1
    return count, loss


@inlined
def _least_span(node: Node, k: int) -> float:
    """The simplex method then ignores a sum that passes its box by no more than rounding."""
    span: float = 1e-3 * node.figures.high[k] + 1e-290
    return span


@inlined
def _open_column(node: Node, column: int, source: int) -> None:
    program = node.program
    program.order[column], program.loss[column], node.sources[column] = column, 0.0, source
    for r in range(len(program.span)):
        program.use[column, r] = 0.0


@inlined
def _add_loss(sums: Sums, node: Node, column: int, k: int, loss: float) -> None:
    if k <= len(sums.shares):
        node.program.loss[column] += node.weights[k] * loss
    else:
        node.program.use[column, k + len(node.program.span) - len(node.weights)] = loss


@helper
def _room(parts: Catalogue, pool: Pool, node: Node, r: int) -> int:
    """What the subsystems' first options leave of a limit."""
    room: int = parts.limit[r]
    for i in range(len(node.choices)):
        room -= pool.options.use[node.rows[node.choices[i]["first"]], r]
    return room


@helper
def set_weights(sums: Sums, node: Node, cutoff: float) -> None:
    """No weight is quite 0, so that a subsystem's prices can be divided by it."""
    prices, high = node.basis.prices, node.figures.high
    set_chords(sums, node)
    for k in range(1 + len(sums.shares), len(high)):
        least = min(1e-18 * cutoff / (high[k] + 1e-300), 1e-18)
        node.weights[k] = max(prices[len(prices) - len(high) + k], least, 1e-200)


@helper
def set_own_prices(sums: Sums, node: Node, i: int) -> None:
    for r in range(len(node.own_prices)):
        node.own_prices[r] = (node.basis.prices[r] + sums.charges[r]) / node.weights[sums.owner[i]]


@helper
def add_best_options(
    parts: Catalogue, walk: Walk, sums: Sums, pool: Pool, node: Node, only_empty: bool, meter: Ints
) -> float:
    """Give each unlisted subsystem its option of least value, if it lacks it.

    Returns by how much that lowers their least values; minus 1 if a subsystem has no option.
    """
    gain = 0.0
    for i in range(len(sums.owner)):
        choice = node.choices[i]
        if node.figures.retry[i] == LISTED or (only_empty and choice["end"] > choice["first"]):
            continue
        set_own_prices(sums, node, i)
        prices, least, dearest, most = node.own_prices, math.inf, 0, -math.inf
        for at in range(choice["first"], choice["end"]):
            value = value_of(pool.options, node.rows[at], prices)
            least = min(least, value)
            if value >= most:
                dearest, most = at, value
        query = Query(i, least * (1 - WALK_ERROR / 4), choice["worst"], flag(True))
        if walk_options(parts, walk, prices, query, node.found, signed(0), meter):
            if choice["end"] - choice["first"] < len(node.found.loss):
                dearest, choice["end"] = choice["end"], choice["end"] + 1
            node.rows[dearest] = row = add_option(pool, i, node.found, signed(0))
            gain += (least - value_of(pool.options, row, prices)) * node.weights[sums.owner[i]]
        elif least == math.inf:
            return -1.0
    return gain


@helper
def lagrangian_bound(parts: Catalogue, sums: Sums, pool: Pool, node: Node) -> float:
    """A bound on the node's designs, which holds for any prices and weights of 0 or more.

    It is the least value of each subsystem and of each gate, less the price of the limits. Every
    value is first lowered by what rounding could have added. Each unlisted subsystem must hold
    its option of least value.
    """
    prices, options, m = node.basis.prices, pool.options, len(parts.limit)
    bound, lost_digits = set_chords(sums, node), 0.0
    size = expected_loss(sums, node.figures.low)
    margin: float = (m + 5 + sums.also.shape[1] + len(sums.shares)) * EPSILON
    for r in range(m):
        room = _room(parts, pool, node, r)
        term, charged = prices[r] * room, sums.charges[r] * (parts.limit[r] - room)
        bound, size = bound - term + charged, size + abs(term) + charged
    for i in range(len(sums.owner)):
        choice, least, own_sums = node.choices[i], math.inf, sums_of_subsystem(sums, i)
        base, offset = node.rows[choice["first"]], 0.0
        for at in range(choice["first"], choice["end"]):
            row, value = unsigned(node.rows[at]), 0.0
            for j in range(own_sums):
                value += node.weights[sum_at(sums, i, j)] * loss_in(pool, row, j)
            parts_of_it = value
            for r in range(m):
                term = (prices[r] + sums.charges[r]) * (options.use[row, r] - options.use[base, r])
                value, parts_of_it = value + term, parts_of_it + abs(term)
            node.values[at] = value = value - margin * parts_of_it
            least = min(least, value)
        for r in range(m):
            offset += (prices[r] + sums.charges[r]) * options.use[base, r]
        if node.figures.retry[i] != LISTED:
            least -= WALK_ERROR * (offset + abs(least))
        choice["least"], choice["offset"], size = least, offset, size + abs(least)
        least -= lost_digits  # Kahan's summation
        lost_digits, bound = (bound + least - bound) - least, bound + least
    for g in range(len(sums.gates)):
        gate, least = sums.gates[g], math.inf
        for corner in range(corners_of(sums, g)):
            set_corner(sums, node, g, corner)
            value = node.weights[gate["parent"]] * node.corners[g, corner, 0] * (1 - ROUNDING)
            for k in range(gate["first"], gate["end"]):
                value -= node.weights[k] * node.totals[0, k] * (1 + ROUNDING)
            node.corners[g, corner, 1], least = value, min(least, value)
        for corner in range(corners_of(sums, g)):
            node.corners[g, corner, 1] -= least
        bound, size = bound + least, size + abs(least)
    return bound - (margin + len(sums.gates) * EPSILON) * size
