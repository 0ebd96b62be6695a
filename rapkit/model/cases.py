"""A problem's conditions, as its subsystems meet them together."""

from collections.abc import Iterable, Sequence
from decimal import localcontext
from typing import NamedTuple

from rapkit.errors import InputError, about, located, quoted, unknown
from rapkit.model.numbers import PRECISE, Value
from rapkit.model.parts.condition import Condition
from rapkit.model.rules import Rule
from rapkit.model.schemes.choice import Choice
from rapkit.model.schemes.conditioned import summed_shares
from rapkit.model.subsystem import Subsystem

# Each of these takes about half a minute to set up.
MAX_STRESSED_TYPES, MAX_MET = 200_000, 5_000_000


class Cases(NamedTuple):
    """Conditions that no subsystem can tell apart are one case. Without conditions there is one."""

    shares: Sequence[float] = (1,)  # by case; they need not add up to 1
    case_of: Sequence[int] = ()  # by condition
    # For each subsystem that can tell any apart: its own case in each of these.
    own: dict[int, tuple[int, ...]] = {}  # noqa: RUF012 (it is never changed)

    def aligned(self, by_own_case: Sequence[Sequence[Value]]) -> Iterable[Sequence[Value]]:
        """From each subsystem's values in its own cases: for each case, those of all of them."""
        first = [0] * len(self.shares)
        columns = (map(v.__getitem__, self.own.get(i, first)) for i, v in enumerate(by_own_case))
        return zip(*columns, strict=True)


def cases_of(conditions: Sequence[Condition], subsystems: Sequence[Subsystem]) -> Cases:
    by_condition = {i: s.scheme.case_of for i, s in enumerate(subsystems) if s.scheme.case_of}
    if not by_condition:
        return Cases(case_of=[0] * len(conditions))
    numbers: dict[tuple[int, ...], int] = {}
    together = zip(*by_condition.values(), strict=True)
    case_of = [numbers.setdefault(own, len(numbers)) for own in together]
    own = dict(zip(by_condition, zip(*numbers, strict=True), strict=True))
    return Cases(summed_shares(conditions, case_of), case_of, own)


def check_conditions(conditions: Sequence[Condition], subsystems: Sequence[Subsystem]) -> None:
    """Refuse keys that would have no effect, and sizes that would take too long."""
    names, types = {c.name: None for c in conditions if c.name}, 0
    for subsystem in subsystems:
        types += len(subsystem.components)
        for component in subsystem.components:
            for name in component.stress:
                if name not in names:
                    with located("subsystem", subsystem.name), located("component", component.name):
                        raise _no_such_condition(name, [*names])
    if any(c.load != 1 for c in conditions) and all(s.demand is None for s in subsystems):
        raise InputError(
            "the conditions have a load, which multiplies demands, but no subsystem has a demand. "
            "Give demands and capacities, or use stress."
        )
    if (stresses := len({c.stress for c in conditions})) * types > max(types, MAX_STRESSED_TYPES):
        raise InputError(
            f"{stresses:,} different stresses are too many for {types:,} types of component. "
            f"Round them, so that there are at most {max(1, MAX_STRESSED_TYPES // types):,}."
        )
    if len(conditions) * len(subsystems) > MAX_MET:
        raise InputError(
            f"{len(conditions):,} conditions are too many for {len(subsystems):,} subsystems. Keep "
            f"to {MAX_MET // len(subsystems):,}, by adding up the shares of those that are alike."
        )


def _no_such_condition(name: str, names: Sequence[str]) -> InputError:
    if names:
        return InputError(f"stress: {unknown('condition', name, names)}")
    return InputError(
        f"its stress names the condition {quoted(name)}, but the problem has none with a name. "
        "Add it to conditions, or drop the stress."
    )


def check_strategies(cases: Cases, subsystems: Sequence[Subsystem], rules: Sequence[Rule]) -> None:
    """A strategy is fixed before the condition is known, and a design holds only counts.

    So where other subsystems share the conditions, the counts alone must settle it.
    """
    for i in cases.own:
        if isinstance(scheme := subsystems[i].scheme, Choice):
            with localcontext(PRECISE):
                undecided = scheme.first_undecided(rules[i].least, rules[i].most)
            if undecided:
                kind, count = undecided
                raise about(
                    "subsystem",
                    subsystems[i].name,
                    f"has a choice of redundancy, but with {count} x "
                    f"{quoted(subsystems[i].components[kind].name)} the better one depends on the "
                    "condition. Give it one redundancy, and solve for each.",
                )
