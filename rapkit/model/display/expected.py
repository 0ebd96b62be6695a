"""What a design means under conditions and a cost of failure, in words and rows."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from rapkit.model.display.tables import EMPTY, Cell, Table, chance, named, percentage
from rapkit.model.display.wording import counted
from rapkit.model.evaluation import Solution
from rapkit.model.existing import today
from rapkit.model.numbers import written
from rapkit.model.parts.condition import Condition
from rapkit.model.problem import Problem
from rapkit.model.units import HOURS_A_YEAR

MOST_ROWS = 12
# With more conditions, the worst are shown together, up to each of these shares of the time.
BANDS = (0.001, 0.01, 0.05, 0.2, 0.5, math.inf)


def conditions_table(problem: Problem, solution: Solution) -> Table:
    """Which conditions carry the risk."""
    risks, rows = solution.conditions or (), []
    keys = [
        key for key in ("load", "stress") if _span(problem.conditions, key) not in ("100%", "1")
    ]
    own = {name for s in problem.subsystems for c in s.components for name in c.stress}
    for title, members in _groups(solution):
        share = math.fsum(risks[at].share for at in members)
        risk = math.fsum(risks[at].share * risks[at].unreliability for at in members)
        conditions = [problem.conditions[at] for at in members]
        cells = [named(title), Cell(share, f"{100 * share:.3g}%", "0.0#%")]
        for key in keys:
            text = _span(conditions, key)
            text += " or by type" * (key == "stress" and any(c.name in own for c in conditions))
            style = "0%" if key == "load" else ""
            cells.append(
                named(text) if " " in text else Cell(getattr(conditions[0], key), text, style)
            )
        cells.append(chance(risk / share if share else risks[members[0]].unreliability))
        rows.append(
            [*cells, percentage(risk / solution.unreliability) if solution.unreliability else EMPTY]
        )
    return Table(("condition", "share", *keys, f"un{problem.measure}", "share of the risk"), rows)


def _span(conditions: Sequence[Condition], key: str) -> str:
    """The lowest and the highest load or stress."""
    values = [getattr(condition, key) for condition in conditions]
    ends = (f"{100 * v:.6g}%" if key == "load" else f"{v:.6g}" for v in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def _groups(solution: Solution) -> list[tuple[str, list[int]]]:
    risks, by_name = solution.conditions or (), dict[str, list[int]]()
    if len(risks) <= MOST_ROWS:
        return [(risk.name or str(at + 1), [at]) for at, risk in enumerate(risks)]
    for at, risk in enumerate(risks):
        by_name.setdefault(risk.name or "(no name)", []).append(at)
    if 1 < len(by_name) <= MOST_ROWS:
        return list(by_name.items())
    bands, so_far = {}, 0.0
    for at in sorted(range(len(risks)), key=lambda at: -risks[at].unreliability):
        so_far += risks[at].share
        bands[at] = next(band for band in BANDS if so_far <= band * (1 + 1e-9))
    groups = [list(members) for _, members in groupby(bands, bands.__getitem__)]
    return [
        (f"the {'next' if place else 'worst'} {len(members):,}", members)
        for place, members in enumerate(groups)
    ]


def loses_load(problem: Problem) -> bool:
    """Whether the time down is time in which a load curve is not met."""
    return problem.measure == "availability" and any(c.load != 1 for c in problem.conditions)


def expected_lines(problem: Problem, solution: Solution) -> Iterator[tuple[str, str]]:
    """Labelled lines on the load that is lost, and on the total cost."""
    before = today(problem) if problem.conditions or solution.total_cost is not None else None
    if loses_load(problem):
        yield "Lost load", _lost_load(problem, solution)
        if before:
            yield "", f"today {_lost_load(problem, before)}"
    if solution.total_cost is None or not problem.minimize:
        return
    spent, price = solution.usage[problem.minimize], problem.cost_of_failure or 0
    yield "Bought", f"{_amount(spent)} of {problem.minimize}"
    loss = _amount(price * solution.unreliability)
    yield "Expected loss", f"{loss}, which is {_amount(price)} x the un{problem.measure}"
    compared = f", against {_amount(before.total_cost or 0)} today" if before else ""
    yield "Total cost", _amount(solution.total_cost) + compared


def _lost_load(problem: Problem, solution: Solution) -> str:
    text = f"{solution.unreliability * HOURS_A_YEAR:,.4g} hours a year"
    whole = math.fsum(condition.share for condition in problem.conditions)
    if any(math.isclose(whole, usual, rel_tol=1e-3) for usual in (1, 100, HOURS_A_YEAR)):
        return text
    return f"{text}, or {solution.unreliability * whole:.6g} of the {whole:,.10g} shares"


def _amount(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00") if 100 <= amount < 1e15 else f"{amount:.6g}"


def aim_lines(problem: Problem) -> Iterator[tuple[str, str]]:
    """Labelled lines on what is sought, unless it is the most reliable design."""
    if problem.target is not None:
        yield "Target", f"{written(problem.target)}, with the least {problem.objective}"
    if problem.downtime_cost is not None:
        rate, horizon = _amount(problem.downtime_cost), _amount(problem.horizon or 0)
        yield "Failure costs", f"{rate} an hour down, over {horizon} hours, in {problem.minimize}"
    elif problem.failure_cost is not None:
        yield "Failure costs", f"{_amount(problem.failure_cost)}, in {problem.minimize}"


def conditions_text(problem: Problem) -> str:
    """Such as "3 conditions, with loads of 50% to 100%"."""
    conditions, spans = problem.conditions, []
    if (loads := _span(conditions, "load")) != "100%":
        spans.append(f"loads of {loads}")
    if (stresses := _span(conditions, "stress")) != "1":
        spans.append(f"stresses of {stresses}")
    if own := sum(bool(c.stress) for s in problem.subsystems for c in s.components):
        spans.append(f"a stress of their own for {counted(own, 'type')}")
    return counted(len(conditions), "condition") + f", with {'; '.join(spans)}" * bool(spans)
