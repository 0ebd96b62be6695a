"""The doubts that are left once every column has a role.

A step that makes a weak guess marks the column itself. This adds what can only be seen at the end:
a role that rests on part of a title, and text that says more than the columns do.
"""

from functools import cache
from itertools import pairwise

from rapkit.errors import quoted
from rapkit.formats.sheets.arrangements import rules_in, withdraws
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.reading.columns.counts import OF_A_QUANTITY
from rapkit.formats.sheets.reading.columns.rules import UNLISTED, rank_of, terms_for
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, NAMES, USES
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.vocabulary import phrases, things_in, word_lists
from rapkit.model.doubts import Doubt
from rapkit.model.units import folded

_HARMLESS = {name: set(words) for name, words in word_lists("harmless").items()}
_NEEDED = phrases("needed")
# What a text may speak of, and the roles of which one would say it in a column.
_SPOKEN_OF = (
    (phrases("twins"), ("same_as",)),
    (phrases("existing"), ("installed", "quantity")),
    (_NEEDED, ("required", "demand", "quantity")),
    (phrases("fleet"), ()),
    (phrases("scarce"), ("stock", "max_components")),
    (phrases("arranged"), ("required", "min_components", "redundancy", "train", "units")),
)
_UNOBTAINABLE = phrases("unobtainable")
_BESIDE_SPARES = {
    "redundancy": "it was followed, although --spares alone would keep every spare cold",
    "dormant_failure_rate": "it counts only where a spare waits warm, and --spares keeps them cold",
    "spares_held": "these spares were counted as there already, so they use nothing of a limit",
}


def doubts_of(table: WorkingTable) -> tuple[Doubt, ...]:
    for column in table.columns:
        _doubt_counts(table, column)
        _doubt_guess(column)
        _doubt_text(table, column)
    _doubt_prices(table)
    _doubt_captions(table)
    of_columns = (
        Doubt(f"column {column.label}", *column.doubted)
        for column in table.columns
        if column.doubted and not column.caption
    )
    return (*of_columns, *table.row_doubts.values())


def _doubt_guess(column: WorkingColumn) -> None:
    """A title is understood if each of its words speaks for the role, or is harmless."""
    if column.role in (*NAMES, *USES, IGNORE):
        return
    if (
        column.role in ("reliability", "availability")
        and "mostly_low" in column.facts
        and column.role not in column.facts
    ):
        column.doubt(f"it was read as the {column.role}, although most of it is under 0.5")
    if rank_of(column) < UNLISTED and not column.aside:
        return
    explained = terms_for(column.role) | _HARMLESS["meanings"] | {column.role}
    explained |= _HARMLESS.get(column.role, set())
    if column.role in ("quantity", "installed", "units"):
        explained |= OF_A_QUANTITY
    words = [
        word
        for word in column.parsed.unknown
        if len(word) > 1 and not word.isdigit() and word not in _HARMLESS["words"]
        if not things_in(word)
    ]
    is_own_name = column.parsed.name.replace(" ", "_") == column.role and not column.aside
    if (words or column.meanings - explained) and not is_own_name:
        role = column.role.replace("_", " ")
        column.doubt(f"it was read as the {role}, going by only part of its header")


def _doubt_counts(table: WorkingTable, column: WorkingColumn) -> None:
    """Counts that are understood one by one, but may be meant otherwise together."""
    request, role = table.request, column.role
    if role == "installed" and "yes_no" in column.facts:
        column.doubt("each yes was read as one unit that is installed")
    if (
        role == "stock"
        and column.facts >= {"held", "zeros"}
        and not table.get("installed")
        and not request.spares
    ):
        other = column.flag("installed")
        column.doubt(f"it caps the units that may be used; if they are there already, pass {other}")
    if not request.needs_every_row:
        return
    quantity = table.get("quantity")
    if role == "required" and quantity:
        pairs = ((column.cell(row), quantity.cell(row)) for row in table.rows)
        if any(own and figure(own) != figure(fitted) for own, fitted in pairs):
            fate = "wait cold" if request.spares else "are fitted all the same"
            column.doubt(f"only so many must work, and the rest of {quantity.label} {fate}")
    if role == "installed" and not table.having("quantity", "required"):
        other = column.flag("quantity")
        column.doubt(
            f"one unit of each row was taken to be enough; if all are needed, pass {other}"
        )
    if request.spares and role in _BESIDE_SPARES:
        column.doubt(_BESIDE_SPARES[role])
    if request.spares and role == "stock" and not column.facts & {"max", "available", "limit"}:
        other = column.flag("spares_held")
        column.doubt(f"it caps the spares to choose; if they are owned already, pass {other}")
    if (
        role == IGNORE
        and column.facts & {"level", "number", "equipment"}
        and (parent := _parent(table, column))
    ):
        column.doubt(
            f"row {parent.number} seems to be an assembly of the rows below it, and was counted "
            f"beside them; to leave it out, pass --skip-row {parent.number}"
        )


def _parent(table: WorkingTable, column: WorkingColumn) -> TableRow | None:
    """A part with others under it in an indented list, which has levels or numbers such as 1.2."""
    for row, below in pairwise(table.rows):
        own, next_one = (column.cell(r).strip(". ") for r in (row, below))
        are_levels = "level" in column.facts and own.isdecimal() and next_one.isdecimal()
        if are_levels and int(next_one) > int(own) and below.number == row.number + 1:
            return row
        if own and next_one != own and next_one.startswith(f"{own.removesuffix('.0')}."):
            return row
    return None


def _doubt_prices(table: WorkingTable) -> None:
    if (price := table.price()) is None:
        return
    for row in filter(table.is_installed, table.rows):
        found = figure(price.cell(row))
        if found and not found.size and table.is_on_offer(row):
            price.doubt(
                f"the 0 in row {row.number} makes more units free; if none can be bought, empty it"
            )
        elif not found and table.request.spares and not table.is_limited(price):
            price.doubt(
                f"row {row.number} has no price, so it gets no spares; to let it have some, pass "
                + price.flag(IGNORE)
            )


def _doubt_text(table: WorkingTable, column: WorkingColumn) -> None:
    """A note that says what no column does. A name is searched for fewer things."""
    if "text" not in column.facts or column.role not in (IGNORE, "status", "train", *NAMES):
        return
    is_name = column.role not in (IGNORE, "status") or column.facts & {
        "name",
        "number",
        "component",
    }
    stated, is_needed = _stated(table), table.request.needs_every_row
    spoken = _SPOKEN_OF[:3] if is_name else _SPOKEN_OF
    patterns = [pattern for pattern, roles in spoken if stated.isdisjoint(roles)]

    @cache
    def says(text: str) -> tuple[bool, bool]:
        """Whether it states a rule, and whether it says that no more can be bought."""
        plain = folded(text[:300])
        # Where rows are alternatives, a rule in a name counts, and one in a note is refused.
        is_rule = is_needed and rules_in(text).keys() - {c.role for c in table.columns}
        is_gone = _UNOBTAINABLE.search(plain) or (not is_name and withdraws(text))
        is_followed = column.role == "subsystem" and not is_needed and "required" in rules_in(text)
        speaks = any(p.search(plain) for p in patterns if not (is_followed and p is _NEEDED))
        return bool(is_rule) or speaks, bool(is_gone)

    for row in table.rows:
        is_rule, is_gone = says(cell := column.cell(row))
        if is_rule or (
            is_gone and (is_needed or table.is_installed(row)) and table.is_on_offer(row)
        ):
            column.doubt(f"{quoted(cell)} in row {row.number} may matter, and was not followed")
            return


def _stated(table: WorkingTable) -> set[str]:
    """The roles that a column has, or that --spares stands for."""
    implied = {"redundancy", "installed"} if table.request.spares else set()
    return implied | {column.role for column in table.columns}


def _doubt_captions(table: WorkingTable) -> None:
    """A title or a footnote that states a rule, where no column has that role."""
    stated = _stated(table)
    for row in table.captions[:200]:
        text = ", ".join(filter(None, row.cells))[:500]
        spoken = (roles for pattern, roles in _SPOKEN_OF if pattern.search(folded(text)))
        if rules_in(text).keys() - stated or any(stated.isdisjoint(roles) for roles in spoken):
            table.doubt_row(row, f"{quoted(text)} may state a rule, and was not followed")
