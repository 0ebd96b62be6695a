"""Guessing which columns count units: a line's quantity, what is installed, or a stage's size."""

import math
from collections.abc import Sequence
from itertools import pairwise

from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.reading.working import Groups, WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, LIVES, MEASURES
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.titles import USUAL_RESOURCES
from rapkit.formats.sheets.vocabulary import things_in

_ASKED = 50  # this many rows are enough to tell that one column is a multiple of another
_ROUNDING = 0.02  # by which a total may differ from the product that it shows
# The meanings that the title of a plain quantity may be made of.
OF_A_QUANTITY = {"quantity", "number", "no", "negation", "each", "unit", "total", "fitted"}
OF_A_QUANTITY |= {"installed", "existing", "system", "subsystem", "equipment", "component", "place"}
_NO_COUNT = {"has_unit", "used", "irrelevant", "years", "notes", "level", "factor", "pack", "life"}
_NO_COUNT |= {"standby", "redundancy", "stock", "failure", "repair", "time", "capacity", "max"}
_VAGUE = {
    "number",
    "no",
    "negation",
    "extended",
    "duty",
    "working",
    "held",
}  # as in "Number" or "Amount"
_KINDS = {*USUAL_RESOURCES, "money", "resource"}


def _could_count(table: WorkingTable, column: WorkingColumn) -> bool:
    if column.role or not column.title or table.is_wanted(column):
        return False
    is_free = "numbers" in column.facts and not column.facts & _NO_COUNT
    sizes = column.sizes(table.rows) if is_free else []
    is_index = sizes[2:] and all(a < b for a, b in pairwise(sizes)) and sizes[0] == 1
    is_named = "quantity" in column.facts and column.parsed.name != "n"
    is_few = "few" in column.facts or (is_named and table.request.needs_every_row)
    return bool(sizes) and is_few and (is_named or not is_index)


def _is_plain_quantity(column: WorkingColumn) -> bool:
    return column.facts >= {"quantity", "plain"} and column.meanings <= OF_A_QUANTITY


def _counts_something_else(column: WorkingColumn) -> bool:
    """Whether a title such as "Installed base" or "Order qty" would be ignored beside a "Qty"."""
    facts = column.facts
    return facts >= {"quantity", "irrelevant", "whole", "numbers"} and "has_unit" not in facts


def settle_needed(table: WorkingTable) -> None:
    """Where every row is needed, find its quantity, and the columns that are multiplied by it."""
    if not table.get("quantity"):
        _find_quantity(table)
    for column in table.columns if table.request.spares and not table.get("stock") else ():
        if not column.role and column.facts >= {"max", "standby", "whole", "numbers", "plain"}:
            column.role = "stock"  # the most spares
            break
    counts = table.having("quantity", "installed", "required")
    if counts and "numbers" in counts[0].facts:
        _find_totals(table, counts[0])


def _find_quantity(table: WorkingTable) -> None:
    free = [column for column in table.columns if _could_count(table, column)]
    installed = next((c for c in table.having("installed") if not c.is_stated), None)
    named = [column for column in free if "quantity" in column.facts]
    plain = [column for column in named if _is_plain_quantity(column)]
    if named and (plain or not table.having("installed", "required")):
        # Beside "Qty per assembly", it is "Total qty" that counts the units in the system.
        chosen = min(plain or named, key=lambda column: "total" not in column.facts)
        chosen.role = "quantity"
    elif installed and table.request.spares:
        if "yes_no" not in installed.facts and not (
            "zeros" in installed.facts and table.get("required")
        ):
            installed.role = "quantity"
    elif installed and not table.get("required") and not installed.facts & {"existing", "zeros"}:
        installed.role = "quantity"
        other = installed.flag("installed")
        installed.doubt(f"it was read as the number needed, all to be bought; else pass {other}")
    elif not table.having("installed", "required"):
        whole = [c for c in free if "whole" in c.facts and c.meanings <= _VAGUE]
        whole = whole or list(filter(_counts_something_else, table.having("")))
        if len(whole) == 1:
            whole[0].role = "quantity"
            whole[0].doubt("it was read as the quantity, since no other column could be")


def _find_totals(table: WorkingTable, quantity: WorkingColumn) -> None:
    """A line's total is set aside if a unit's figure is given too, and is divided if not."""
    counted = [(row, found.size) for row in table.rows if (found := figure(quantity.cell(row)))]
    counted = sorted(counted, key=lambda pair: pair[1] <= 1)[:_ASKED]
    figures = [
        column
        for column in table.columns
        if "numbers" in column.facts and column.role in ("", "resource", *MEASURES)
    ]
    for column in (column for column in figures if not column.is_stated):
        is_titled = bool(column.facts & {"total", "extended"})
        kind, is_wanted = _kind(column), table.is_wanted(column)
        others = [c for c in figures if c is not column and c.role != IGNORE]
        alike = [c for c in others if kind and _kind(c) == kind]
        # Small numbers can multiply by chance, so a known resource needs a source of its kind.
        suspects = alike if kind or (is_wanted and not is_titled) else others
        sources = [c for c in suspects if _multiplies(column, c, counted)]
        if is_titled and not sources and not is_wanted:
            sources = [c for c in alike if not c.facts & {"total", "extended"}]
        if sources:
            column.ignore(f"the line's total of {sources[0].label}")
        elif is_titled and column.facts & _KINDS and any(count > 1 for _, count in counted):
            column.role = "line_total"
            other = column.flag("resource")
            column.doubt(f"it was divided by {quantity.label}; if it is for one unit, pass {other}")


def _kind(column: WorkingColumn) -> str:
    if column.role in LIVES or column.facts & {"failure_rate", "failure", "mtbf"}:
        return "life"
    return "cost" if "money" in column.facts else min(column.facts & {*USUAL_RESOURCES}, default="")


def _multiplies(
    total: WorkingColumn, each: WorkingColumn, counted: Sequence[tuple[TableRow, float]]
) -> bool:
    """Whether one column is another times the quantity or, for an MTBF, divided by it."""
    power = -1 if "mtbf" in total.facts else 1
    pairs = ((figure(total.cell(row)), figure(each.cell(row)), n) for row, n in counted if n > 0)
    ratios = [(a.size / b.size / n**power, n) for a, b, n in pairs if a and b and a.size and b.size]
    scales = (1, 1000, 0.001) if total.unit != each.unit else (1,)
    return any(n > 1 for _, n in ratios) and any(
        all(math.isclose(ratio, scale, rel_tol=_ROUNDING) for ratio, _ in ratios)
        for scale in scales
    )


def settle_alternatives(table: WorkingTable, groups: Groups) -> None:
    """Where rows are alternatives, a count is a stage's size, is installed, or is a bill's."""
    _find_unit_counts(table, groups)
    if not table.get("installed"):
        _find_installed(table, groups)
    has_choices = any(len(rows) > 1 for rows in groups)
    is_bill = _looks_like_a_bill(table, groups)
    for column in table.columns:
        if _could_count(table, column) and column.facts >= {"quantity", "whole"}:
            is_one = set(column.sizes(table.rows)) == {1}
            if (is_bill and has_choices) or (not is_one and _is_plain_quantity(column)):
                column.role = "quantity"
    if table.request.rows is None and not table.get("quantity"):
        _question_the_rows(table, groups, is_bill and has_choices)


def _find_installed(table: WorkingTable, groups: Groups) -> None:
    """A title such as "In service" counts what is there, if its numbers can mean nothing else."""
    for column in (c for c in table.columns if c.facts >= {"whole", "few"} and not c.is_stated):
        facts = column.facts
        is_owned = column.role == "stock" and _lacks_a_price(table, column)
        is_running = column.role == "required" and not facts & {"required", "min", "voting"}
        varies = "zeros" in facts or not (table.get("train") or column.is_uniform(groups))
        is_there = facts & {"current", "held"} and facts >= {"plain", "zeros"}
        is_current = is_there and not facts & {"has_unit", "standby", *USUAL_RESOURCES}
        if (
            is_owned
            or (is_running and "working" in facts and varies)
            or (is_current and not column.role and not table.is_wanted(column))
        ):
            column.role = "installed"
            column.doubt("it was read as the units that are installed")
            return


def _lacks_a_price(table: WorkingTable, stock: WorkingColumn) -> bool:
    """Whether a type in stock has no price, although a limit needs one."""
    price = table.price()
    if price is None or not table.is_wanted(price):
        return False
    return any(any(stock.sizes([row])) and not figure(price.cell(row)) for row in table.rows)


def _question_the_rows(table: WorkingTable, groups: Groups, is_bill: bool) -> None:
    """An upgrade offers something that is not there yet. A list that does not may be a bill."""
    installed, subsystem = table.get("installed"), table.having("subsystem")[0]
    parts = [row for row in table.rows if any(c.cell(row) for c in table.having(*MEASURES))]
    if installed and (installed.is_stated or not all(map(table.is_installed, parts))):
        return
    if installed and is_bill and "existing" not in installed.facts:
        installed.role = "quantity"
        return
    has_choices = any(len(rows) > 1 for rows in groups)
    is_worded = installed and " " in installed.parsed.name  # as "Qty fitted" is, in a parts list
    is_of_parts = has_choices or (is_worded and "subsystem" not in subsystem.facts)
    is_counted = (
        installed and not table.having("required", "demand") and "existing" not in installed.facts
    )
    if is_bill or (is_counted and is_of_parts):
        done = "the rows of a subsystem were read as alternatives"
        (installed or subsystem).doubt(
            f"{done if has_choices else 'one working unit of each row was taken to be enough'}; "
            "if all are needed, pass --rows needed or --spares",
            flag="--rows alternatives",
        )


def _find_unit_counts(table: WorkingTable, groups: Groups) -> None:
    """In a textbook's table, a stage has a row for 1 unit (or 0 spares), one for 2, and so on."""
    for column in table.columns if not table.having("units", "component") else ():
        counts = {"quantity", "hot", "redundancy", "symbol_m", "standby"}
        if not column.role and column.facts & counts:
            first = (
                0 if column.facts >= {"zeros"} and column.facts & {"standby", "redundancy"} else 1
            )
            figures = [[figure(cell) for cell in column.filled(rows)] for rows in groups]
            sizes = [[found.size - first if found else -1 for found in own] for own in figures]
            if max(map(len, sizes)) > 1 and all(s == list(range(len(s))) for s in sizes):
                column.role = "units"
                return


def _looks_like_a_bill(table: WorkingTable, groups: Groups) -> bool:
    """Whether the rows of a subsystem seem to be its parts, going by the titles and the names."""
    is_counted = any(
        "quantity" in column.facts and "whole" in column.facts for column in table.columns
    )
    is_extended = any(c.facts & {"extended", "total"} and c.facts & _KINDS for c in table.columns)
    if table.captions_speak_of("bill") or (is_counted and is_extended):
        return True
    texts = [c for c in table.columns if "text" in c.facts and c.role in ("", "component")]
    if any("option" in column.facts and "number" not in column.facts for column in texts):
        return False
    several = [rows for rows in groups if rows[1:]][:_ASKED]
    return any(
        2 * sum(_are_unlike(column.filled(rows)[:_ASKED]) for rows in several) > len(several)
        for column in texts
        if "notes" not in column.facts
    )


def _are_unlike(names: Sequence[str]) -> bool:
    """Whether names are of different kinds of thing, as a pump and a valve are."""
    kinds = [own for own in map(things_in, names) if own]
    return len(kinds) > 1 and not frozenset.intersection(*kinds)
