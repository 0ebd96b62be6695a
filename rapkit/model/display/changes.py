"""What a design changes in a plant that exists: its figure, and the units to buy or take out."""

from collections.abc import Iterator, Mapping
from decimal import Decimal, localcontext
from typing import NamedTuple

from rapkit.model.display.wording import downtime, reliability_text, some, type_name
from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.existing import holds_spares, is_store_of_spares, today
from rapkit.model.numbers import EXACT, PRECISE, exact, plain
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.model.usage import type_usage

MOST_BREACHES = 3  # of the rules that the plant breaks today
MOST_DIFFERENCES = 3  # subsystems that are named where two designs differ
SLIGHT = Decimal("1e-6")  # of the risk


class Change(NamedTuple):
    """Units of one type to buy or, if `added` is negative, to take out."""

    subsystem: Subsystem
    kind: int
    added: int

    def uses(self, problem: Problem) -> Mapping[str, float]:
        """How much more of each resource is used after the change than before it."""
        installed = self.subsystem.components[self.kind].installed
        after = type_usage(problem, self.subsystem, self.kind, installed + self.added)
        before = type_usage(problem, self.subsystem, self.kind, installed)
        return {
            name: plain(EXACT.subtract(exact(used), exact(before[name]))) if before[name] else used
            for name, used in after.items()
        }

    def __str__(self) -> str:
        """Such as "2 x new in pumps"; a subsystem's only type needs no name."""
        types, where = self.subsystem.components, self.subsystem.name
        what = f"{type_name(types[self.kind])} in {where}" if types[1:] else where
        return f"{abs(self.added):,} x {what}"


def changes(problem: Problem, solution: Solution) -> list[Change]:
    """In the order of the subsystems. Where nothing is installed, every unit is bought."""
    subsystems = subsystems_at(problem, solution.reliabilities)
    return [
        Change(subsystem, kind, added)
        for subsystem, row in zip(subsystems, solution.added or solution.counts, strict=True)
        for kind, added in enumerate(row)
        if added
    ]


def change_text(problem: Problem, solution: Solution) -> str:
    """Such as "buy 2 x new in pumps; take out 1 x old in pumps"."""
    found = changes(problem, solution)
    lists = {
        "buy": [str(change) for change in found if change.added > 0],
        "take out": [str(change) for change in found if change.added < 0],
    }
    return "; ".join(f"{verb} {some(units)}" for verb, units in lists.items() if units) or "none"


def difference_text(problem: Problem, before: Solution, after: Solution) -> str:
    """Such as "pumps +1 premium, -2 standard; valves +1"."""
    texts = []
    for subsystem, old, new in zip(problem.subsystems, before.counts, after.counts, strict=True):
        types = subsystem.components
        steps = sorted(
            ((a - b, kind) for kind, (b, a) in enumerate(zip(old, new, strict=True)) if a != b),
            reverse=True,
        )
        words = (f"{by:+,}" + f" {type_name(types[kind])}" * (len(types) > 1) for by, kind in steps)
        texts += [f"{subsystem.name} {', '.join(words)}"] * bool(steps)
    if more := texts[MOST_DIFFERENCES + 1 :] and len(texts) - MOST_DIFFERENCES:
        texts[MOST_DIFFERENCES:] = [f"and {more:,} more subsystems"]
    return "; ".join(texts) or (
        "nothing" if before.reliabilities == after.reliabilities else "only the reliabilities"
    )


def kit(problem: Problem, solution: Solution) -> list[tuple[Change, Decimal]]:
    """Each part of a store of spares with the chance that it runs out, the largest first."""
    with localcontext(PRECISE):
        parts = [
            (Change(s, 0, row[0] - s.installed), s.scheme.odds(row, exact)[1])
            for s, row in zip(problem.subsystems, solution.counts, strict=True)
        ]
    return sorted(parts, key=lambda part: part[1], reverse=True)


def filler_notes(problem: Problem, solution: Solution) -> list[str]:
    """The most reliable kit spends the last of a limit on small parts, however little they add."""
    with localcontext(PRECISE):
        slight = solution.fails * SLIGHT
        names = [
            part.name
            for (part, _, added), risk in kit(problem, solution)
            if added > 0
            and risk < slight
            and part.scheme.odds((part.installed + added - 1,), exact)[1] < slight
        ]
    if not names or problem.minimize:
        return []
    return [
        f"The last spares of {some(names)} take away less than a millionth of the risk. "
        "For a kit without them, give --target and --minimize."
    ]


def before_and_after(problem: Problem, solution: Solution | None) -> list[tuple[str, str]]:
    """Labelled lines on the plant today and with a design. There are none for a blank sheet."""
    if (before := today(problem)) is None:
        return []
    labels, is_store = ("Today", "After"), is_store_of_spares(problem)
    if is_store:
        labels = ("Today" if holds_spares(problem) else "No spares", "With the kit")
    needs_all = is_store and problem.is_series  # with trains, a part may run out and do no harm
    if before.works:
        lines = [(labels[0], _figure(before, needs_all))]
        # Falling short of the target is the reason for the upgrade, and no news.
        broken = [v.message for v in before.violations if v.limit != "target"]
        lines += [("", f"but {message}") for message in broken[:MOST_BREACHES]]
    else:
        lines = [(labels[0], _cannot_work(problem, before))]
    return [*lines, (labels[1], _figure(solution, needs_all))] if solution else lines


def works_text(solution: Solution) -> str:
    if solution.works and not solution.reliability:  # thousands of parts can underflow a float
        return f"{solution.works:.2e}"
    return reliability_text(solution.reliability, solution.unreliability)


def _figure(solution: Solution, needs_all: bool) -> str:
    works = works_text(solution)
    if solution.measure == "availability":
        return f"availability {works}, down {downtime(solution.unreliability)} a year"
    if needs_all:
        return f"{works} is the chance that no part runs out"
    return f"reliability {works}, unreliability {solution.unreliability:.3g}"


def _cannot_work(problem: Problem, before: Solution) -> str:
    with localcontext(PRECISE):
        rows = zip(problem.subsystems, before.counts, strict=True)
        lacking = [s.name for s, row in rows if not s.scheme.odds(row, exact)[0]]
    return f"it cannot work: too little is installed in {some(lacking)}"


def one_type_notes(problem: Problem) -> Iterator[str]:
    """Where another type is on offer, but cannot stand beside the units that are installed."""
    names: dict[str, list[str]] = {}
    for s, rule in zip(problem.subsystems, problem.rules, strict=True):
        if not rule.mixing and any(
            c.stock != 0 and c.installed < s.installed for c in s.components
        ):
            why = "Without mixing" if s.scheme.mixes else "With standby or repair crews"
            names.setdefault(why, []).append(s.name)
    for why, own in names.items():
        yield (
            f"{why} a subsystem holds one type, so {some(own)} can only get more of the type "
            "installed, or be replaced whole."
        )
