"""Rigorous bounds on an option's odds and uses, over a box of q = 1 - r or at a point."""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, kernel, signed
from rapkit.kernels.odds import CERTAIN_FAILURE, loss_of
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS
from rapkit.options.chosen import intervals
from rapkit.options.chosen.intervals import ONE, UNKNOWN, ZERO, Interval, add, negated, times

# An option has these columns: the log of its chance of failing, its chance of working, and then its
# uses. `_take_logs` turns the second into its log or, in a series system, into the loss.
DOWN, UP, USES = 0, 1, 2
LEAST_LOG = -700.0  # stands for the log of 0
HUGE = 1e250
NO_VARIABLE = -1

# A term is the program `steps[start:stop]`, whose value is added to one column. `count` is the n of
# a formula, and the program's variable 0 is the option's variable number `variable`.
TERM = np.dtype([(name, np.int64) for name in ("column", "start", "stop", "count", "variable")])
# An option has this many chosen reliabilities, and owns `terms[start:stop]`.
OPTION = np.dtype([(name, np.int64) for name in ("variables", "start", "stop")])


class Table(NamedTuple):
    """All options as arrays. A column's value is its constant plus the sum of its terms."""

    options: Records
    constant: Floats  # option x column, each within a rounding of the truth
    terms: Records
    steps: Records
    scratch: Floats  # four numbers for each step of the longest program


@helper
def _evaluate(
    table: Table, option: int, low: Floats, high: Floats, along: int, out: Floats
) -> None:
    """Fill each column's row of `out` with intervals of its value and derivative `along` one q."""
    for column in range(len(out)):
        constant = table.constant[option, column]
        _store(out, column, intervals.outward(constant, constant), ZERO)
    for t in range(table.options[option]["start"], table.options[option]["stop"]):
        term = table.terms[t]
        first, column = term["variable"], term["column"]
        steps = table.steps[term["start"] : term["stop"]]
        value, slope = intervals.run(
            steps, float(term["count"]), low[first:], high[first:], along - first, table.scratch
        )
        if column != DOWN:  # a negative use is an input error, which exact evaluation reports
            value = (max(value[0], 0.0), value[1]) if value[1] >= 0 else UNKNOWN
        _store(out, column, add(_value(out, column), value), add(_slope(out, column), slope))


@helper
def _store(out: Floats, column: int, value: Interval, slope: Interval) -> None:
    out[column, 0], out[column, 1], out[column, 2], out[column, 3] = value + slope


@helper
def _value(out: Floats, column: int) -> Interval:
    return out[column, 0], out[column, 1]


@helper
def _slope(out: Floats, column: int) -> Interval:
    return out[column, 2], out[column, 3]


@helper
def _take_logs(out: Floats, in_series: bool) -> None:
    """Turn column UP into the loss in series, or else into the log of the chance of working."""
    (least, most), works = _value(out, signed(DOWN)), _value(out, signed(UP))
    fails = intervals.exp((least, most))
    rise = times(fails, _slope(out, signed(DOWN)))
    log_works = intervals.log(works)
    if fails[1] < 0.5:
        works, log_works = add(ONE, negated(fails)), intervals.log_complement(fails)
    loss = min(max(-log_works[1], 0.0), CERTAIN_FAILURE), min(-log_works[0], CERTAIN_FAILURE)
    slope = times(rise, intervals.inverse(works)) if works[0] > 0 else UNKNOWN
    _store(
        out,
        signed(UP),
        loss if in_series else negated(loss),
        slope if in_series else negated(slope),
    )
    slope = _slope(out, signed(DOWN)) if least > LEAST_LOG else UNKNOWN
    _store(out, signed(DOWN), (max(least, LEAST_LOG), max(most, LEAST_LOG)), slope)


@kernel
def enclose(
    table: Table,
    in_series: bool,
    options: Ints,
    low: Floats,
    high: Floats,
    corners: Floats,
    error: Floats,
) -> None:
    """Fill in values at each box's corners, whose interpolation is a lower bound in the box.

    Bit v of a corner's number says that variable v is at its high end. `error` gets how far the
    interpolation lies under the true value at the centre.
    """
    columns = error.shape[1]
    centre = np.empty(low.shape[1])
    middle, whole = np.empty((columns, 4)), np.empty((low.shape[1], columns, 4))
    for box, option in enumerate(options):
        variables = table.options[option]["variables"]
        for v in range(variables):
            centre[v] = (low[box, v] + high[box, v]) / 2
        for v in range(max(variables, 1)):
            _evaluate(table, option, low[box], high[box], v, whole[v])
            _take_logs(whole[v], in_series)
        _evaluate(table, option, centre, centre, signed(NO_VARIABLE), middle)
        _take_logs(middle, in_series)
        for column in range(columns):
            mean = 0.0
            for corner in range(1 << variables):
                bound = _value(middle, column)
                for v in range(variables):  # the mean value theorem
                    end = high[box, v] if corner >> v & 1 else low[box, v]
                    step = intervals.outward(end - centre[v], end - centre[v])
                    bound = add(bound, times(_slope(whole[v], column), step))
                corners[box, corner, column] = min(bound[0], HUGE)
                mean += bound[0] / (1 << variables)
            # In a wide box, or where there is no derivative, a constant is the better bound.
            if not mean >= whole[0, column, 0] or math.isinf(mean):
                mean = min(max(whole[0, column, 0], 0.0 if column >= USES else -HUGE), HUGE)
                for corner in range(1 << variables):
                    corners[box, corner, column] = mean
            error[box, column] = min(abs(middle[column, 0] - mean), HUGE)


@kernel
def total(table: Table, links: Ints, options: Ints, low: Floats, high: Floats, out: Floats) -> None:
    """Fill `out[design, column, end]` with intervals of the loss (column UP) and the uses."""
    size, columns = options.shape[1], out.shape[1]
    own, odds, reach = np.empty((columns, 4)), np.empty((size, 2, 2)), np.empty((len(links), 2))
    for d in range(len(options)):
        for column in range(columns):
            out[d, column, 0] = out[d, column, 1] = 0.0
        for i in range(size):
            _evaluate(table, options[d, i], low[d, i], high[d, i], signed(NO_VARIABLE), own)
            odds[i, 0, 0], odds[i, 0, 1] = _value(own, signed(UP))
            odds[i, 1, 0], odds[i, 1, 1] = intervals.exp(_value(own, signed(DOWN)))
            _take_logs(own, not len(links))
            for column in range(UP, columns):
                value = add(_value(out[d], column), _value(own, column))
                out[d, column, 0], out[d, column, 1] = value
        if len(links):
            out[d, UP, 0], out[d, UP, 1] = _network_loss(links, odds, reach)


@helper
def _network_loss(links: Ints, odds: Floats, reach: Floats) -> Interval:
    """An interval of the system's loss, from intervals of its subsystems' odds."""
    for node in range(len(links)):
        reach[node, 0] = reach[node, 1] = node == ROOT
    for node in range(ROOT, len(links)):
        for branch in range(2):
            child, chance = links[node, 1 + branch], _value(odds[links[node, 0]], branch)
            reached = add(_value(reach, child), times(_value(reach, node), chance))
            reach[child, 0], reach[child, 1] = reached
    return intervals.outward(
        loss_of(reach[WORKS, 1], reach[FAILED, 0]), loss_of(reach[WORKS, 0], reach[FAILED, 1])
    )
