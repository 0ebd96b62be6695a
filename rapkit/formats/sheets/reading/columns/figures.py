"""Giving roles to the columns of figures and rules, and choosing between rivals for one role."""

from collections import Counter

from rapkit.errors import InputError, nearest, quoted
from rapkit.formats.sheets.reading.columns import counts
from rapkit.formats.sheets.reading.columns.facts import facts_of
from rapkit.formats.sheets.reading.columns.rules import UNLISTED, named_role, rank_of, role_of
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import LIVES, MEASURES, REPEATABLE
from rapkit.formats.sheets.table.times import period_of


def give_roles(table: WorkingTable) -> None:
    for column in table.columns:
        column.facts = facts_of(column.parsed, column.sample(table.rows))
        if column.role or not column.title:
            continue
        column.role = role_of(column.parsed, column.facts)
        is_certain = column.role in (named_role(column.parsed)[0], *MEASURES, "formulas")
        if not is_certain and table.is_wanted(column):
            column.role = ""  # a limit names it, so it is a resource
        elif "empty" in column.facts and column.role and column.role not in MEASURES:
            column.ignore("empty")
    for column in table.having("spares_held") if not table.request.spares else ():
        if not column.is_stated:
            column.role = role_of(column.parsed, column.facts - {"standby"})
    if table.request.needs_every_row:
        counts.settle_needed(table)
    _settle_symbols(table)
    _settle_range(table)
    for column in table.having("mttr", "repair_rate", "repair_crews"):
        if not table.having(*LIVES) and not column.is_stated:
            column.ignore("no part goes by failure rate or MTBF")
    _check_guesses(table)
    for role, times in Counter(column.role for column in table.columns).items():
        if times > 1 and role and role not in REPEATABLE:
            _choose(table, sorted(table.having(role), key=rank_of))
    if not table.having(*MEASURES):
        raise _missing_measure(table)


def _settle_symbols(table: WorkingTable) -> None:
    """What β, α, R and Q stand for depends on the other columns."""
    guessed = [column for column in table.columns if not column.is_stated]
    spelt_out = [
        c for c in table.having(*MEASURES) if c.is_stated or c.meanings - {"time", "probability"}
    ]
    for column in guessed:
        is_symbol = column.role in MEASURES and column not in spelt_out
        is_weak = rank_of(column) == UNLISTED or "fractions" not in column.facts
        if is_symbol and is_weak and spelt_out:
            column.role = ""
    betas = [c for c in guessed if c.role == "beta" and "common_cause" not in c.facts]
    for column in guessed:
        if betas and not column.role and "alpha" in column.facts and not table.having(*MEASURES):
            column.role = "weibull_scale"
    for column in betas:
        is_needed = table.get("weibull_scale") and not table.get("weibull_shape")
        if is_needed or not column.facts & {"fractions", "percent", "factor"}:
            column.role = "weibull_shape"


def _settle_range(table: WorkingTable) -> None:
    """A least and a most reliability are a range to choose from only if a formula prices it."""
    ends = table.having("reliability_min", "reliability_max")
    if len(ends) == 1 and not table.get("reliability"):
        ends[0].role = "reliability"
    elif ends and not table.get("formulas") and not ends[0].is_stated:
        if not table.having(*set(MEASURES) - {"reliability_min"}):
            raise ends[0].not_understood(
                "bounds a reliability to choose, but no formula gives its price", "reliability"
            )
        for column in ends:
            column.ignore("a range beside the figure itself")


def _check_guesses(table: WorkingTable) -> None:
    """Refuse a role that rests on a few words of a title, if another is as likely."""
    for column in table.having("reliability", "unreliability"):
        is_guess = rank_of(column) == UNLISTED and column.facts & {"unknown", "negation"}
        is_implausible = ("mostly_low" in column.facts) == (column.role == "reliability")
        if is_guess and is_implausible and "numbers" in column.facts and not column.units:
            raise column.not_understood(f"reads like the {column.role}, but its numbers do not")
    for column in table.having("min_components") if not table.get("required") else ():
        is_plain = rank_of(column) < UNLISTED or "fitted" in column.facts
        if not is_plain and "counts" in column.facts and not table.get("redundancy"):
            raise column.not_understood(
                "could be the fewest that must work (required) or to fit (min_components)",
                "required",
            )


def _choose(table: WorkingTable, rivals: list[WorkingColumn]) -> None:
    """Choose among the columns that claim one role. The others are ignored, if that is safe."""
    best, role = rivals[0], rivals[0].role
    if role in ("reliability", "unreliability") and not best.is_stated:
        best = next((c for c in rivals if period_of(table, c) == "the mission"), best)
    filled = [column for column in rivals if "empty" not in column.facts]
    best = best if best in filled or not filled else filled[0]
    for other in (column for column in rivals if column is not best):
        is_outranked = (
            rank_of(best) < rank_of(other) < UNLISTED or period_of(table, best) == "the mission"
        )
        is_comment = rank_of(best) < UNLISTED and (
            other.parsed.name.startswith("reliability ") or "text" in other.facts
        )
        if role in ("required", "redundancy") and "text" in other.facts | best.facts:
            continue  # "2oo3" beside a number: the cells must agree
        if other.is_stated:
            raise InputError(
                f"--column makes both {best.label} and {other.label} the {role}. Keep one."
            )
        if role == "required" and not best.is_stated and _takes_one_as_installed(table, rivals):
            return
        if best.is_stated or is_outranked or is_comment or "empty" in other.facts:
            other.ignore(f"{best.label} is the {role}")
            if "numbers" in other.facts and not best.is_stated and role not in MEASURES:
                other.doubt(f"it was ignored, because {other.reason}")
        elif role in LIVES and "has_unit" in best.facts & other.facts and best.unit != other.unit:
            continue  # one figure in two units, or each row in one of them
        elif other.title.lower() == best.title.lower():
            raise InputError(f"there are two {quoted(other.title)} columns. Keep one.")
        else:
            raise other.not_understood(f"and {best.label} could both be the {role}", role)


def _takes_one_as_installed(table: WorkingTable, rivals: list[WorkingColumn]) -> bool:
    """Beside "Required running", a column "In service" counts the units that are there."""
    running = [c for c in rivals if c.meanings <= {"working", "quantity", "number", "no"}]
    if len(rivals) != 2 or len(running) != 1 or table.get("installed"):
        return False
    if not all(c.facts & {"required", "min"} for c in rivals if c not in running):
        return False
    running[0].role = "installed"
    running[0].doubt("it was read as the units that are installed")
    return True


def _missing_measure(table: WorkingTable) -> InputError:
    free = [c for c in table.columns if not c.role and not c.facts & {"irrelevant", "used", "text"}]
    if table.request.needs_every_row:  # a line's total must not be offered as one unit's figure
        free = [column for column in free if not column.facts & {"total", "extended"}]
    match = nearest("reliability", [column.title for column in free])
    guesses = [(c, "reliability") for c in free if c.title == match] + [
        (column, role)
        for fact, role in (("per_time", "failure_rate"), ("timed", "mtbf"), ("fractions", "ROLE"))
        for column in free
        if column.facts >= {fact, "numbers"}
    ]
    cure = 'Add one, or name it with --column "HEADER=reliability" (or mtbf, or failure_rate).'
    if guesses:
        cure = f"Is {guesses[0][0].label} meant? Pass {guesses[0][0].flag(guesses[0][1])}."
    return InputError(f"row {table.header_row}: the header has no 'reliability' column. {cure}")
