"""A design beside what is installed: the plant as it is today, and the change from it."""

from rapkit.model.evaluation import Counts, Solution, evaluate_well_formed
from rapkit.model.numbers import exact
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem


def today(problem: Problem) -> Solution | None:
    """The installed units as a design, which may break rules. None if nothing is installed.

    A subsystem that can hold only one type, and has several installed, counts with its best.
    """
    if not problem.columns.installed:
        return None
    return evaluate_well_formed(problem, tuple(map(_working_today, problem.subsystems)))


def _working_today(subsystem: Subsystem) -> tuple[int, ...]:
    row = tuple(component.installed for component in subsystem.components)
    if subsystem.scheme.mixes or max(row) == sum(row):
        return row
    alone = [tuple(n * (kind == kept) for kind, n in enumerate(row)) for kept in range(len(row))]
    return min(alone, key=lambda counts: subsystem.scheme.odds(counts, exact)[1])


def is_store_of_spares(problem: Problem) -> bool:
    """Whether every subsystem is one part, all fitted already, whose added units wait cold."""
    return all(
        len(s.components) == 1
        and s.components[0].installed >= s.required
        and s.scheme.strategies == ("cold",)
        for s in problem.subsystems
    )


def holds_spares(problem: Problem) -> bool:
    """Whether any subsystem has more units installed than it requires."""
    return any(s.installed > s.required for s in problem.subsystems)


def with_installed_kept(problem: Problem, design: Counts) -> Counts:
    """The design with installed units put back, wherever that is allowed and costs nothing.

    A search stops at one part in 10^12, so it may leave out a unit that adds less than that.
    Nobody should be told to take out a unit for nothing.
    """
    rows, followed = list(design), {twins[0]: twins for twins in problem.twins}
    for i, (subsystem, rule) in enumerate(zip(problem.subsystems, problem.rules, strict=True)):
        if subsystem.same_as is not None:
            continue
        twins, row = followed.get(i, (i,)), list(design[i])
        for kind, kept in enumerate(rule.kept):
            if rule.keeps_all or row[kind]:
                row[kind] += max(0, min(kept - row[kind], rule.most - sum(row)))
        for twin in twins:
            rows[twin] = tuple(row)
    return tuple(rows)
