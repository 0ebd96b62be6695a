"""Writing out the options of subsystems that the walk cannot make: every row within the limits.

Dominated rows stay, since a search may be repeated without the row that dominates them.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rapkit.errors import Unsupported, located, quoted
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.model.columns import steps_of
from rapkit.model.formulas.formula import total
from rapkit.model.problem import Problem
from rapkit.model.rules import Rule
from rapkit.model.usage import extras
from rapkit.options.scaling import Scaled, scale, scale_irrational

MAX_ROWS = 4_000_000  # in one subsystem
MAX_CELLS = 100_000_000  # numbers in all the tables


class OptionTable(NamedTuple):
    """A row an option: its counts, its loss (-log reliability; 1000 for none) and its uses."""

    counts: Ints
    loss: Floats
    use: Ints


class Curves(NamedTuple):
    """What 0, 1, 2, ... units of each listed type use: the rows from `start[t]` to `start[t + 1]`.

    A use that passes the limit by itself is cut to one more than the limit.
    """

    start: Ints
    use: Ints


def scaled_curves(
    problem: Problem, resources: Sequence[str], capacity: int, round_up: bool
) -> tuple[list[Scaled], Curves]:
    """Each resource's scale, which must also suit the uses that are not so much a unit."""
    columns = problem.columns
    lengths = [(rule.most + 1) * rule.listed for rule in problem.rules]
    sizes = np.minimum(np.repeat(lengths, np.diff(columns.first)), np.add(columns.stock, 1))
    start = np.append(0, sizes.cumsum())
    types = np.repeat(np.arange(len(sizes)), sizes)
    counts = np.arange(start[-1]) - start[types]
    more = _more_by_resource(problem, start, resources, round_up)
    scales, use = [], np.zeros((len(types), len(resources) or 1), np.int64)
    for r, name in enumerate(resources):
        scaled = _scaled(problem, name, more[name], capacity, round_up)
        each, over = scaled.uses[types], scaled.limit + 1
        use[:, r] = each * np.minimum(counts, over // np.maximum(each, 1) + 1)
        np.add.at(use[:, r], more[name].rows, scaled.uses[len(sizes) :])
        use[:, r] = np.minimum(use[:, r], over)
        scales.append(scaled._replace(uses=scaled.uses[: len(sizes)]))
    return scales, Curves(start, use)


class _More(NamedTuple):
    """Uses of one resource on top of so much a unit, and the rows of the curves that they join."""

    rows: list[int]
    amounts: list[Fraction]
    rational: list[bool]


def _scaled(problem: Problem, name: str, more: _More, capacity: int, round_up: bool) -> Scaled:
    """Every type's use a unit, and then the amounts in `more`."""
    steps, limit, held = problem.columns.uses[name], problem.limits.get(name), problem.columns.held
    if not more.rows:
        return scale(steps, limit, held, capacity, round_up)
    amounts = [whole * steps.unit for whole in steps.whole] + more.amounts
    held *= 3  # a lone unit may add a use, a running use and a formula
    if all(more.rational):
        return scale(steps_of(amounts), limit, held, capacity, round_up)
    return scale_irrational(amounts, limit, held, capacity, round_up)


def _more_by_resource(
    problem: Problem, start: Ints, resources: Sequence[str], round_up: bool
) -> dict[str, _More]:
    more, starts = {name: _More([], [], []) for name in resources}, start.tolist()
    for i in problem.columns.listed:
        subsystem, rule = problem.subsystems[i], problem.rules[i]
        fewest = 1 if rule.mixing and len(subsystem.components) > 1 else rule.least
        for t, component in enumerate(subsystem.components, problem.columns.first[i]):
            if not component.formulas and not component.running_uses:
                continue
            for row in range(starts[t] + fewest, starts[t + 1]):
                for name, running, terms in extras(subsystem, component, row - starts[t]):
                    if name in more:
                        low, high = total(terms)
                        more[name].rows.append(row)
                        more[name].amounts.append(running + (high if round_up else low))
                        more[name].rational.append(low == high)
    return more


def listed_tables(
    problem: Problem, curves: Curves, limit: Ints, on_listed: Callable[[int], None] | None
) -> tuple[OptionTable, Ints]:
    """All the listed subsystems' tables end to end, and the row at which each starts."""
    columns, tables, cells = problem.columns, [], 0
    widest = max(len(problem.subsystems[i].components) for i in columns.listed)
    sizes = np.zeros(len(problem.rules) + 1, np.int64)
    for i in columns.listed:
        subsystem = problem.subsystems[i]
        edges = curves.start[columns.first[i] : columns.first[i + 1] + 1].tolist()
        own = [curves.use[a:b] for a, b in pairwise(edges)]
        with located(f"subsystem {quoted(subsystem.name)}"):
            counts, use = _fillings(problem.rules[i], own, limit)
            if (cells := cells + len(counts) * (widest + len(limit) + 1)) > MAX_CELLS:
                raise _too_many(f"the tables so far hold over {MAX_CELLS:,} numbers")
            loss = _losses(*subsystem.scheme.table(counts)) if len(counts) else np.empty(0)
        padded = np.zeros((len(counts), widest), np.int64)
        padded[:, : len(own)], sizes[i + 1] = counts, len(counts)
        tables.append(OptionTable(padded, loss, use))
        if on_listed:
            on_listed(2 * 8 * cells)  # joining the tables copies them
    return OptionTable(*map(np.concatenate, zip(*tables, strict=True))), sizes.cumsum()


def _fillings(rule: Rule, curves: Sequence[Ints], limit: Ints) -> tuple[Ints, Ints]:
    """Counts and uses, a type at a time. No type lowers what those before it use."""
    counts, held = np.zeros((1, len(curves)), np.int64), np.zeros(1, np.int64)
    use = np.zeros((1, len(limit)), np.int64)
    later = sum(len(curve) - 1 for curve in curves)  # units that the types still to come can add
    for kind, curve in enumerate(curves):
        later -= len(curve) - 1
        fewest = np.maximum(0, rule.least - later - held)
        most = np.minimum(len(curve) - 1, rule.most - held) * (rule.mixing | (held == 0))
        choices = np.maximum(0, most - fewest + 1)
        if (size := int(choices.sum())) > MAX_ROWS or size * len(curves) > MAX_CELLS:
            raise _too_many(f"it has over {min(MAX_ROWS, MAX_CELLS // len(curves)):,} options")
        parent = np.repeat(np.arange(len(held)), choices)
        count = np.arange(size) + (fewest + choices - choices.cumsum())[parent]
        use = use[parent] + curve[count]
        fits = (use <= limit).all(axis=1)
        if not rule.mixing:
            fits &= (count == 0) | (count >= rule.least)
        parent, count, use = parent[fits], count[fits], use[fits]
        counts, held = counts[parent], held[parent] + count
        counts[:, kind] = count
    return counts, use


def _losses(works: Floats, fails: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        loss = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(works))
    return np.minimum(loss, CERTAIN_FAILURE)


def _too_many(what: str) -> Unsupported:
    return Unsupported(f"{what}, too many to list. Lower max_components or drop some types.")
