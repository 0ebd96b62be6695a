"""A design beside what is installed: the plant as it is today, and the change from it."""

from rapkit.model.evaluation import Counts, Solution, evaluate_well_formed
from rapkit.model.numbers import exact
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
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
        members = [problem.subsystems[twin] for twin in twins]
        # With a choice of redundancy, a second type would rule out standby.
        mixes = rule.mixing and all(len(s.scheme.strategies) == 1 for s in members)
        for kind in range(len(row)):
            missing = min(s.components[kind].installed for s in members) - row[kind]
            if missing > 0 and (mixes or row[kind]) and _is_free(problem, members, kind):
                row[kind] += max(0, min(missing, rule.most - sum(row)))
        for twin in twins:
            rows[twin] = tuple(row)
    return tuple(rows)


def _is_free(problem: Problem, subsystems: list[Subsystem], kind: int) -> bool:
    """Whether keeping an installed unit uses nothing that is limited or minimised."""
    return not any(
        use and (name in problem.limits or name == problem.minimize)
        for s in subsystems
        for name, use in unit_uses(s, s.components[kind], problem.counts_units, kept=True).items()
    )
