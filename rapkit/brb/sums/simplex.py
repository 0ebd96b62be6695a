"""The linear relaxation of a node, by a dual simplex method for multiple-choice rows.

A group is a set of options and a number of identical subsystems that choose from it. Each group
has a key option, and a basis of one column a resource holds the rest of the solution. No proof
rests on the method: any prices of 0 or more give a true bound, which is worked out from them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, inlined, signed, unsigned
from rapkit.model.arrays import Floats, Ints, Records

# A group's options are `order[first:end]`. The last three fields serve one pass over them.
GROUP = np.dtype(
    [(name, np.int64) for name in ("first", "end", "copies", "key", "rival")]
    + [(name, float) for name in ("meets", "least")]
)
# A column is an option of a group less the group's key, or else what `group` says below.
COLUMN = np.dtype([("group", np.int64), ("option", np.int64), ("amount", float)])
SLACK, ARTIFICIAL = -1, -2  # the slack of resource `option`; a column that must come to 0
ZERO = 1e-9  # amounts and pivots below this are rounding
NUDGE = 1e-11  # added to reduced costs, so that of tied pivots the largest comes first
EPSILON = 2.3e-16


class Program(NamedTuple):
    """The options of all groups, and scratch space."""

    loss: Floats
    use: Ints
    order: Ints
    span: Floats  # by resource: at least 1, and no choice of options uses more, give or take
    value: Floats  # by option: the loss plus the price of the uses
    slope: Floats  # by option: how the value changes along `direction`
    direction: Floats
    heap: Ints


class Basis(NamedTuple):
    prices: Floats
    slack: Ints  # what the keys leave of each limit
    columns: Records
    inverse: Floats


def new_program(loss: Floats, use: Ints, groups: int) -> Program:
    rows, resources = use.shape
    return Program(
        loss,
        use,
        np.empty(rows, np.int64),
        np.empty(resources),
        np.empty(rows),
        np.empty(rows),
        np.empty(resources),
        np.empty(groups, np.int64),
    )


@helper
def restart(program: Program, groups: Records, basis: Basis) -> None:
    """A basis that suits the prices, whatever they are."""
    lagrangian(program, groups, basis, 0.0)
    for g in range(len(groups)):
        for position in range(groups[g]["first"], groups[g]["end"]):
            if program.value[program.order[position]] < program.value[groups[g]["key"]]:
                move_key(program, groups[g], basis.slack, program.order[position])
    for i in range(len(basis.prices)):
        basis.columns[i]["group"] = ARTIFICIAL
        for r in range(len(basis.prices)):
            basis.inverse[i, r] = (i == r) / program.span[r]


@helper
def lagrangian(program: Program, groups: Records, basis: Basis, loss: float) -> tuple[float, float]:
    """The keys' loss, with `loss` from elsewhere, and a bound on any choice within the limits.

    The bound is the sum of the least values less the price of the limits, and less a margin that
    covers the rounding of the bound and of any one value beside it.
    """
    prices, lost_digits, below = basis.prices, 0.0, 0.0
    for g in range(len(groups)):
        group, least = groups[g], math.inf
        for position in range(unsigned(group["first"]), unsigned(group["end"])):
            option = unsigned(program.order[position])
            value = program.loss[option]
            for r in range(unsigned(len(prices))):
                value += prices[r] * program.use[option, r]
            program.value[option] = value
            least = value if value < least else least
        group["least"] = least
        below += group["copies"] * (program.value[group["key"]] - least)
        term = group["copies"] * program.loss[group["key"]] - lost_digits  # Kahan's summation
        lost_digits, loss = (loss + term - loss) - term, loss + term
    size = loss + below * len(groups)
    for r in range(len(prices)):
        below += prices[r] * basis.slack[r]
        size += prices[r] * (3 * program.span[r] + abs(basis.slack[r]))
    return loss, loss - below - (len(prices) + 4) * EPSILON * size


@helper
def optimise(program: Program, groups: Records, basis: Basis, rise: float) -> int:
    """Move the prices until they are the best, or the bound has risen by `rise`; count passes."""
    most = most_passes(len(basis.prices))
    for passes in range(most):
        row = _leaving(program, groups, basis)
        if row < 0 or rise <= 0:
            return passes
        rise = _pivot(program, groups, basis, row, rise)
    return most


@inlined
def most_passes(rows: int) -> int:
    return 20 + 12 * rows


@inlined
def move_key(program: Program, group: Any, slack: Ints, option: int) -> None:
    for r in range(len(slack)):
        slack[r] += group["copies"] * (program.use[group["key"], r] - program.use[option, r])
    group["key"] = option


@inlined
def _leaving(program: Program, groups: Records, basis: Basis) -> int:
    """Work out the amounts; return the row furthest from feasible by its steepest edge, or -1."""
    columns, inverse, size = basis.columns, basis.inverse, len(basis.prices)
    for i in range(size):
        amount = 0.0
        for r in range(size):
            amount += inverse[i, r] * basis.slack[r]
        columns[i]["amount"] = amount
    for i in range(size):  # the key changes places with a column of a larger amount
        g, left = columns[i]["group"], 0.0
        for j in range(size):
            left -= columns[j]["amount"] * (columns[j]["group"] == g)
        if g >= 0 and columns[i]["amount"] > max(0, left + groups[g]["copies"]) + ZERO:
            for r in range(size):
                total = 0.0
                for j in range(size):
                    total -= inverse[j, r] * (columns[j]["group"] == g)
                inverse[i, r] = total
            option, columns[i]["option"] = columns[i]["option"], groups[g]["key"]
            columns[i]["amount"] = left + groups[g]["copies"]
            move_key(program, groups[g], basis.slack, option)
    row, steepest = -1, 0.0
    for i in range(size):
        amount = columns[i]["amount"]
        if amount < -ZERO or (amount > ZERO and columns[i]["group"] == ARTIFICIAL):
            length = 0.0
            for r in range(size):
                length += (inverse[i, r] * program.span[r]) ** 2
            if amount * amount > steepest * length:
                row, steepest = i, amount * amount / length
    return row


@inlined
def _find_rival(program: Program, group: Any) -> None:
    """The option whose value first meets the key's as the prices move, and the step when."""
    value, slope = program.value[group["key"]], program.slope[group["key"]]
    rival, above, closing = -1, 1.0, 0.0
    value -= NUDGE * program.loss[group["key"]]
    for position in range(unsigned(group["first"]), unsigned(group["end"])):
        option = unsigned(program.order[position])
        gain, excess = slope - program.slope[option], program.value[option] - value
        if (gain > ZERO) & (excess * closing < above * gain):
            rival, above, closing = program.order[position], excess, gain
    group["rival"], group["meets"] = rival, above / closing


@helper
def _sift(groups: Records, heap: Ints, count: int, at: int) -> None:
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and groups[heap[child + 1]]["meets"] < groups[heap[child]]["meets"]:
            child += 1
        if groups[heap[at]]["meets"] <= groups[heap[child]]["meets"]:
            return
        heap[at], heap[child], at = heap[child], heap[at], child


@inlined
def _pivot(program: Program, groups: Records, basis: Basis, row: int, rise: float) -> float:
    """A long step: keys change for as long as the bound climbs. Returns what is left of `rise`."""
    prices, slack, columns, inverse = basis
    direction, heap, size, leaving = program.direction, program.heap, len(prices), columns[row]
    climb, free, last = abs(leaving["amount"]), -1, math.inf
    leaving["group"] = ARTIFICIAL
    for r in range(size):
        direction[r] = inverse[row, r] if leaving["amount"] < 0 else -inverse[row, r]
        if direction[r] * program.span[r] < -ZERO and prices[r] < -last * direction[r]:
            free, last = r, -prices[r] / direction[r]  # the first price to fall to 0
    count = signed(0)
    for g in range(len(groups)):
        group = groups[g]
        for position in range(unsigned(group["first"]), unsigned(group["end"])):
            option = unsigned(program.order[position])
            value, slope = program.loss[option], 0.0
            for r in range(unsigned(size)):
                use = float(program.use[option, r])
                value, slope = value + prices[r] * use, slope + direction[r] * use
            program.value[option], program.slope[option] = value, slope
        _find_rival(program, group)
        heap[count] = g
        count += group["meets"] < last and group["copies"] > 0
    for at in range(count // 2 - 1, -1, -1):
        _sift(groups, heap, count, at)
    step = 0.0
    while True:
        g = heap[0] if count and groups[heap[0]]["meets"] < last else SLACK
        reach, gain = last, 0.0
        if g != SLACK:
            key, rival = groups[g]["key"], groups[g]["rival"]
            gain = program.slope[key] - program.slope[rival]
            reach = (program.value[rival] - program.value[key]) / gain
        reach = max(step, reach)
        if climb * (reach - step) >= rise:
            step, rise = min(reach, step + 2 * rise / climb), 0.0
            break
        step, rise = reach, rise - climb * (reach - step)
        if g == SLACK:
            leaving["group"], leaving["option"] = SLACK, free
            break
        group = groups[g]
        climb -= group["copies"] * gain
        for i in range(size):
            climb *= columns[i]["group"] != g  # the key of a group in the basis must stay
        if climb <= ZERO * ZERO:
            leaving["group"], leaving["option"] = g, group["rival"]
            break
        move_key(program, group, slack, group["rival"])
        _find_rival(program, group)
        _sift(groups, heap, count, signed(0))
    for r in range(size):
        price = prices[r] + step * direction[r]
        prices[r] = price if 0 < price < 1e200 else 0.0
    if leaving["group"] != ARTIFICIAL:
        _enter(program, groups, basis, row)
    return rise


@inlined
def _enter(program: Program, groups: Records, basis: Basis, row: int) -> None:
    prices, _, columns, inverse = basis
    g, option, entries = columns[row]["group"], columns[row]["option"], program.direction
    for i in range(len(prices)):
        if g == SLACK:
            entries[i], prices[option] = inverse[i, option] * program.span[option], 0.0
            continue
        entries[i] = 0.0
        for r in range(len(prices)):
            entries[i] += inverse[i, r] * (
                program.use[option, r] - program.use[groups[g]["key"], r]
            )
    for r in range(len(prices)):
        pivot = inverse[row, r] / entries[row]
        for i in range(len(prices)):
            inverse[i, r] -= entries[i] * pivot
        inverse[row, r] = pivot
