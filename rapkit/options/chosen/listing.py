"""Every option that an optimum might take, in a problem that chooses reliabilities."""

from collections.abc import Iterator
from itertools import islice

from rapkit.errors import Unsupported, quoted
from rapkit.kernels.watch import Watch
from rapkit.model.frozen import changed
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.rules import ALL_UNITS, Rule
from rapkit.model.subsystem import Subsystem
from rapkit.options.catalogue import pack
from rapkit.options.chosen.choices import Choices
from rapkit.options.tables import build_tables

MAX_ROWS = 50_000  # the most options of a subsystem that has a chosen type
MAX_VARIABLES = 6  # in one option, whose box has two to this power corners


def every_choice(problem: Problem, watch: Watch) -> Choices:
    """Each subsystem's options, if any, from the least reliable or the fewest units upward."""
    choices, ordinary = Choices(problem), _ordinary_rows(problem, watch)
    for i, (subsystem, rule) in enumerate(zip(problem.subsystems, problem.rules, strict=True)):
        for row in ordinary[i] if i in ordinary else _chosen_rows(subsystem, rule):
            watch.check()
            choices.add(i, row)
    return choices


def chooses(subsystem: Subsystem) -> bool:
    """Whether a subsystem has a type whose reliability is chosen. Others are called ordinary."""
    return any(component.reliability_range for component in subsystem.components)


def _ordinary_rows(problem: Problem, watch: Watch) -> dict[int, list[tuple[int, ...]]]:
    """The ordinary subsystems' options, listed as if the other subsystems used nothing."""
    is_ordinary = [not chooses(subsystem) for subsystem in problem.subsystems]
    if not any(is_ordinary):
        return {}
    names = [name for name in problem.resources if name != ALL_UNITS or not problem.counts_units]
    free = [Component("free", 0.5, dict.fromkeys(names, 0))]
    subsystems = [
        s
        if kept
        else Subsystem(s.name, free, min_components=1, max_components=1, redundancy="active")
        for s, kept in zip(problem.subsystems, is_ordinary, strict=True)
    ]
    own = {i: restriction for i, restriction in problem.restrictions.items() if is_ordinary[i]}
    packed = pack(changed(problem, restrictions=own).replace(subsystems=subsystems, paths=None))
    # Where uses are rounded, a row may only seem to be dominated.
    tables = build_tables(packed.catalogue, watch, dominated=not packed.exact)
    return {
        i: list(map(tuple, table.counts[(-table.loss).argsort(kind="stable")].tolist()))
        for i, table in enumerate(tables)
        if is_ordinary[i]
    }


def _chosen_rows(subsystem: Subsystem, rule: Rule) -> list[tuple[int, ...]]:
    rows = list(islice(_rows(rule), MAX_ROWS + 1))
    chosen = [kind for kind, c in enumerate(subsystem.components) if c.reliability_range]
    if len(rows) > MAX_ROWS or any(sum(row[k] > 0 for k in chosen) > MAX_VARIABLES for row in rows):
        raise Unsupported(
            f"subsystem {quoted(subsystem.name)} has over {MAX_ROWS:,} ways to be filled, or can "
            f"hold over {MAX_VARIABLES} types whose reliability is chosen. Lower max_components, "
            "or forbid mixing."
        )
    return sorted(rows, key=sum)


def _rows(rule: Rule) -> Iterator[tuple[int, ...]]:
    """Every row of counts that a subsystem's rule allows."""
    each = [rule.most if most is None else most for most in rule.each]
    pending: list[tuple[int, ...]] = [()]
    while pending:
        row = pending.pop()
        if len(row) == len(each):
            yield row
            continue
        held, rest = sum(row), each[len(row) + 1 :]
        most = min(each[len(row)], rule.most - held)
        if rule.mixing:
            counts = [*range(max(0, rule.least - held - sum(rest)), most + 1)]
        else:
            may_wait = bool(held or max(rest, default=0) >= rule.least)
            counts = [0] * may_wait + [*range(rule.least, most + 1)] * (not held)
        pending += [(*row, count) for count in counts[: MAX_ROWS + 1]]
