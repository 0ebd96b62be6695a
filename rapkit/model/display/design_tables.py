"""The tables of one design: what it holds, what to buy, what it uses, and where its risk is."""

from collections.abc import Sequence
from decimal import localcontext
from functools import reduce

from rapkit.model.display.block_names import block_title
from rapkit.model.display.changes import changes, kit
from rapkit.model.display.tables import EMPTY, Cell, Table, amount, chance, named, percentage
from rapkit.model.display.wording import arrangement, held_text, twin_text, type_name, with_unit
from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.existing import holds_spares
from rapkit.model.numbers import EXACT, PRECISE, Endless, exact, plain, written
from rapkit.model.problem import Problem
from rapkit.model.shares import risks

MOST_MEMBERS = 8  # of one group, in the table of blocks
OPENED_FROM = 0.1  # a group with this share of the risk has its members listed
LISTED_FROM = 0.02


def design_table(problem: Problem, solution: Solution, most: int | None = None) -> Table:
    """A row for each subsystem, or for the first so many."""
    rows, chosen = [], solution.reliabilities
    for i, placed in enumerate(subsystems_at(problem, chosen)[:most]):
        row = solution.counts[i]
        with localcontext(PRECISE):
            _, fails = placed.scheme.odds(row, exact)
        how, beside = arrangement(placed, row), []
        if solution.strategies:  # then it has a column of its own
            is_active = solution.strategies[i] == "active"
            how, beside = "", [f"active, {how}".strip(", ") if is_active else how]
        held = held_text(problem.subsystems[i], row, how, chosen[i] if chosen else None)
        rows.append([*map(named, (placed.name, held, *beside)), chance(float(fails))])
    held = "components after" if solution.added else "components"
    strategy = ["strategy"] * bool(solution.strategies)
    return Table(("subsystem", held, *strategy, f"un{problem.measure}"), rows)


def usage_table(problem: Problem, solution: Solution) -> Table:
    rows = []
    for name, used in solution.usage.items():
        cells = [Cell(None, "none"), EMPTY]
        if (limit := problem.limits.get(name)) is not None:
            shown = exact(float(written(used)) if isinstance(used, Endless) else used)
            cells = [amount(limit), amount(plain(EXACT.subtract(exact(limit), shown)))]
        rows.append([named(with_unit(problem, name)), amount(used), *cells])
    return Table(("resource", "used", "limit", "spare"), rows)


def order_table(problem: Problem, solution: Solution) -> Table:
    """What to buy and to take out. With several rows, the last is their total."""
    found = changes(problem, solution)
    uses = [list(change.uses(problem).values()) for change in found]
    rows = [
        [
            Cell(
                added,
                f"{'buy' if added > 0 else 'take out'} {abs(added):,}",
                '"buy "0;"take out "0',
            ),
            *map(named, (type_name(subsystem.components[kind]), subsystem.name)),
            *(amount(used) if used else EMPTY for used in amounts),
        ]
        for (subsystem, kind, added), amounts in zip(found, uses, strict=True)
    ]
    if len(found) > 1 and problem.resources:
        rows.append([named("in all"), EMPTY, EMPTY, *map(_total, zip(*uses, strict=True))])
    resources = (with_unit(problem, name) for name in problem.resources)
    return Table(("change", "component", "subsystem", *resources), rows, names=3)


def _total(amounts: Sequence[float]) -> Cell:
    total = reduce(EXACT.add, map(exact, amounts))
    return amount(Endless(total) if any(isinstance(a, Endless) for a in amounts) else plain(total))


def kit_table(problem: Problem, solution: Solution, most: int | None = None) -> Table:
    """The parts of a store of spares, by the risk that is left."""
    rows, has_spares = [], holds_spares(problem)
    for change, risk in kit(problem, solution)[:most]:
        part, twin = change.subsystem, twin_text(change.subsystem)
        counts = (part.required, *[part.installed - part.required] * has_spares, change.added)
        rows.append(
            [
                named(part.name + f" ({twin})" * bool(twin)),
                *(Cell(count, f"{count:,}", "#,##0") for count in counts),
                *(amount(used) if used else EMPTY for used in change.uses(problem).values()),
                chance(float(risk), 2),
            ]
        )
    titles = ("fitted", *["in store"] * has_spares, "spares to buy")
    resources = (with_unit(problem, name) for name in problem.resources)
    return Table(("part", *titles, *resources, "risk left"), rows)


def risk_table(problem: Problem, solution: Solution) -> Table:
    """Every subsystem, the largest share first."""
    shares = zip(problem.subsystems, risks(problem, solution), strict=False)
    rows = [
        [named(subsystem.name), chance(float(fails)), percentage(share)]
        for subsystem, (fails, share) in sorted(shares, key=lambda pair: -round(pair[1].share, 12))
    ]
    return Table(("subsystem", f"un{problem.measure}", "share of the risk"), rows)


def block_table(problem: Problem, solution: Solution) -> Table | None:
    """The blocks with the largest shares, and what lies inside those. None without nesting."""
    structure = problem.structure
    if len(structure.groups) == 1 or not solution.fails:
        return None
    risk = risks(problem, solution)
    rows, pending = [], [(-1, [structure.root])]
    while pending:
        depth, blocks = pending.pop()
        share, group = sum(risk[block].share for block in blocks), structure.group(blocks[0])
        if len(blocks) > 1:
            rows.append([named(f"{'  ' * depth}{len(blocks):,} others"), EMPTY, percentage(share)])
            continue
        if depth >= 0:
            title = "  " * depth + block_title(structure, blocks[0])
            rows.append([named(title), chance(float(risk[blocks[0]].fails)), percentage(share)])
        if group and share >= OPENED_FROM:
            ranked = sorted(group.members, key=lambda member: -round(risk[member].share, 9))
            large = sum(risk[member].share >= LISTED_FROM for member in ranked)
            shown = min(MOST_MEMBERS, large if depth >= 0 else len(ranked))
            parts = [*([member] for member in ranked[:shown]), ranked[shown:]]
            pending += [(depth + 1, part) for part in reversed(parts) if part]
    return Table(("block", f"un{problem.measure}", "share of the risk"), rows)
