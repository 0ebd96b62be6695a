"""From rows of text to a table in which every column has a role and every row a subsystem."""

import warnings
from collections import Counter
from contextlib import suppress

from rapkit.errors import InputError, quoted
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets import doubts, naming, remarks, reshaping
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.grid import Row
from rapkit.formats.sheets.headers import columns_of, missing_measure, split_at_header
from rapkit.formats.sheets.roles import (
    LIVES,
    MEASURES,
    OF_A_SUBSYSTEM,
    UNUSUAL,
    USES,
    facts_of,
    rank_of,
    role_of,
    usual,
)
from rapkit.formats.sheets.rows import drop_sums_and_remarks, drop_withdrawn, leave_out
from rapkit.formats.sheets.table import IGNORE, RESOURCE, SAMPLE, Column, Reading, Table
from rapkit.formats.sheets.times import period_of

_REPEATABLE = (*USES, IGNORE, "status", "")


def lay_out(table: Table, rows: list[Row]) -> dict[str, list[Row]]:
    """Fill in the table, and give the rows of each subsystem."""
    titles = reshaping.stacked(table, split_at_header(table, rows))
    if len(table.rows) > 10 * SAMPLE:
        _check_counts(table, titles)
    return _understand(table, titles)


def _check_counts(table: Table, titles: list[str]) -> None:
    """Refuse too many subsystems, types or resources early, going by the first rows' roles."""
    first = Table(table.place, table.request, Reading(), rows=table.rows[:SAMPLE])
    with warnings.catch_warnings(), suppress(InputError):  # the full reading will tell
        warnings.simplefilter("ignore")
        _understand(first, titles)
    check_count(len(first.having(RESOURCE)), "resources")
    if subsystem := first.get("subsystem"):
        naming.check_counts(subsystem, table.rows)


def _understand(table: Table, titles: list[str]) -> dict[str, list[Row]]:
    table.columns.extend(columns_of(titles, table.request.columns))
    drop_sums_and_remarks(table)
    reshaping.join_unit_columns(table)
    remarks.add_units(table)
    _give_roles(table)
    if not table.having(*MEASURES):
        raise missing_measure(table)
    if not table.rows:
        raise InputError(
            f"there are no rows under the header (row {table.reading.header_row}). Add the parts."
        )
    _check_alignment(table)
    naming.name_columns(table)
    remarks.add_settings(table)
    _drop_banners(table)
    doubts.settle_columns(table, naming.grouped(table).values())
    drop_withdrawn(table)
    groups = naming.grouped(table)
    naming.check_spellings(table.having("subsystem")[0], groups)
    return groups


def _give_roles(table: Table) -> None:
    for column in table.columns:
        column.facts = facts_of(column.heading, column.sample(table.rows))
        if column.role or not column.heading.title:
            continue
        column.role = role_of(column.heading, column.facts)
        is_core = usual(column.heading)[0] == column.role or column.role in (*MEASURES, "formulas")
        if not is_core and doubts.is_wanted(column, table.request.wanted):
            column.role = ""
        elif "empty" in column.facts and column.role and column.role not in MEASURES:
            column.role, column.note = IGNORE, "empty"
    _settle_symbols(table)
    for column in table.having("reliability", "unreliability"):
        is_guess = rank_of(column) == UNUSUAL and column.facts & {"unknown", "negation"}
        is_upside_down = ("mostly_low" in column.facts) == (column.role == "reliability")
        if is_guess and is_upside_down and "numbers" in column.facts and not column.heading.units:
            raise column.not_understood(f"reads like the {column.role}, but its numbers do not")
    for column in table.having("min_components") if not table.get("required") else ():
        is_plain = rank_of(column) < UNUSUAL or "fitted" in column.facts
        if not is_plain and "counts" in column.facts and not table.get("redundancy"):
            raise column.not_understood(
                "could be the fewest that must work (required) or to fit (min_components)",
                "required",
            )
    for role, times in Counter(column.role for column in table.columns).items():
        if times > 1 and role not in _REPEATABLE:
            _choose(table, sorted(table.having(role), key=rank_of))


def _settle_symbols(table: Table) -> None:
    """What β, α, R and Q stand for depends on the other columns."""
    guessed = [column for column in table.columns if not column.is_stated]
    spelt = [
        c
        for c in table.having(*MEASURES)
        if c.is_stated or c.heading.meanings - {"time", "probability"}
    ]
    for column in guessed:
        is_symbol = column.role in MEASURES and column not in spelt
        if is_symbol and spelt and (rank_of(column) == UNUSUAL or "fractions" not in column.facts):
            column.role = ""
    betas = [c for c in guessed if c.role == "beta" and "common_cause" not in c.facts]
    for column in guessed:
        if betas and not column.role and "alpha" in column.facts and not table.having(*MEASURES):
            column.role = "weibull_scale"
    for column in betas:
        is_needed = table.get("weibull_scale") and not table.get("weibull_shape")
        if is_needed or (
            "fractions" not in column.facts
            and "percent" not in column.facts
            and "factor" not in column.facts
        ):
            column.role = "weibull_shape"
    ends = table.having("reliability_min", "reliability_max")
    if len(ends) == 1 and not any(column.role == "reliability" for column in table.columns):
        ends[0].role = "reliability"
    elif ends and not table.get("formulas") and not ends[0].is_stated:
        if not table.having(*MEASURES[:-1]):
            raise ends[0].not_understood(
                "bounds a reliability to choose, but no formula gives its price", "reliability"
            )
        for column in ends:
            column.role, column.note = IGNORE, "a range beside the figure itself"
    for column in table.having("mttr", "repair_rate", "repair_crews", "mission_time"):
        if not table.having(*LIVES) and column.role != "mission_time" and not column.is_stated:
            column.role, column.note = IGNORE, "no part goes by failure rate or MTBF"


def _choose(table: Table, rivals: list[Column]) -> None:
    """One of several columns that claim a role. The others are ignored, if that is safe."""
    best, role = rivals[0], rivals[0].role
    if role in ("reliability", "unreliability") and not best.is_stated:
        best = next((c for c in rivals if period_of(table, c) == "the mission"), best)
    filled = [column for column in rivals if "empty" not in column.facts]
    best = best if best in filled or not filled else filled[0]
    for other in (column for column in rivals if column is not best):
        is_outranked = (
            rank_of(best) < rank_of(other) < UNUSUAL or period_of(table, best) == "the mission"
        )
        is_aside = rank_of(best) < UNUSUAL and (
            other.heading.name.startswith("reliability ") or "text" in other.facts
        )
        if role in ("required", "redundancy") and "text" in other.facts | best.facts:
            continue  # "2oo3" beside a number: the cells must agree
        if other.is_stated:
            raise InputError(
                f"--column makes both {best.label} and {other.label} the {role}. Keep one."
            )
        if best.is_stated or is_outranked or is_aside or "empty" in other.facts:
            other.role, other.note = IGNORE, f"{best.label} is the {role}"
        elif (
            role in LIVES
            and "has_unit" in best.facts & other.facts
            and best.heading.unit != other.heading.unit
        ):
            continue  # one figure in two units, or each row in one of them
        elif other.heading.title.lower() == best.heading.title.lower():
            raise InputError(f"there are two {quoted(other.heading.title)} columns. Keep one.")
        else:
            raise other.not_understood(f"and {best.label} could both be the {role}", role)


def _check_alignment(table: Table) -> None:
    """An unquoted 1,234 or 2,5 pushes the cells after it one column to the right."""
    rows, named = table.rows, [column for column in table.columns if column.heading.title]
    after = table.columns[named[0].position :]
    suspects = [(column, rows) for column in after if not column.heading.title and not column.role]
    # A pushed number can also land in a last column that is usually empty, or text.
    usual_width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    longer = [row for row in rows if len(row.cells) > max(usual_width, named[-1].position + 1)]
    if longer and not all(figure(named[-1].cell(row)) for row in rows):
        suspects.append((named[-1], longer))
    for column, among in suspects if table.reading.sheet is None else ():
        for row in among:
            if (cell := column.cell(row)) and figure(cell):
                raise InputError(
                    f"{column.place(row)}: the row has more cells than the header names. "
                    "Put quotes round a number that holds a comma, or give the column a name."
                )
    for column, _ in suspects if table.reading.sheet is not None else ():
        if "numbers" in column.facts and not column.heading.title and len(column.sample(rows)) > 2:
            raise column.not_understood("holds numbers, but has no header")


def _drop_banners(table: Table) -> None:
    """A lone title over rows that name other subsystems, such as "ELECTRICAL"."""
    subsystem = table.having("subsystem")[0]
    ruled = table.having(*OF_A_SUBSYSTEM)
    banners = [
        row
        for row, following in zip(table.rows, table.rows[1:], strict=False)
        if len(filled := {*row.cells} - {""}) == 1
        and subsystem.cell(following) not in ("", *filled)
        and not any(column.cell(row) for column in ruled)
    ]
    if banners and banners[0] is table.rows[0] and (banners[1:] or max(banners[0].cells).isupper()):
        leave_out(table, [(row, "a title") for row in banners])
        dropped = set(map(id, banners))
        table.rows = [row for row in table.rows if id(row) not in dropped]
