"""Tables and sections as plain values, which the terminal, notebooks and reports all show."""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from rapkit.model.display.wording import reliability_text
from rapkit.model.numbers import written


class Cell(NamedTuple):
    value: str | float | None  # for sorting, and for files
    text: str
    style: str = ""  # a spreadsheet's number format


class Table(NamedTuple):
    """The first `names` columns hold text. Typeset tables take the rest for figures."""

    header: Sequence[str]
    rows: list[list[Cell]]
    names: int = 1
    caption: str = ""
    in_seconds: Collection[str] = ()  # the titles of the columns that hold times
    doubts: Sequence[str] = ()  # lines that go under the table

    @property
    def figures(self) -> list[int]:
        """The numbers of the columns that hold figures, and so are aligned right."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [at for at, cells in columns if any(isinstance(c.value, int | float) for c in cells)]


class Section(NamedTuple):
    """A heading, some sentences, and then a table."""

    title: str
    lines: Sequence[str] = ()
    table: Table | None = None


EMPTY = Cell(None, "")
AMOUNT, MOST_DECIMALS = "#,##0", 6


def named(text: str) -> Cell:
    return Cell(text, text)


def figure(value: float | None, wording: Callable[[float], str] = "{:,}".format) -> Cell:
    return Cell(value, "-" if value is None else wording(value))


def amount(value: float, signed: bool = False) -> Cell:
    """Of a resource, with every digit."""
    sign = "+" * (signed and value > 0)
    return Cell(value, sign + written(value), sign + AMOUNT)


def estimate(value: float, signed: bool = False) -> Cell:
    """An amount whose digits have no end, such as an expected cost."""
    return amount(shortened(value), signed)._replace(value=float(value))


def shortened(value: float) -> float:
    return round(float(value), 2) if abs(value) >= 100 else float(f"{value:.4g}")


def with_even_amounts(table: Table) -> Table:
    """For print: amounts get separators, and as many decimals as any other in their column."""
    columns = []
    for cells in zip(*table.rows, strict=True):
        texts = [cell.text for cell in cells if cell.style.endswith(AMOUNT)]
        decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
        is_plain = decimals <= MOST_DECIMALS and not any("e" in text for text in texts)
        columns.append(
            [
                _evened(c, decimals if is_plain else None) if c.style.endswith(AMOUNT) else c
                for c in cells
            ]
        )
    return table._replace(rows=[*map(list, zip(*columns, strict=True))])


def _evened(cell: Cell, decimals: int | None) -> Cell:
    if decimals is None:
        return cell._replace(style="")
    sign = cell.style.removesuffix(AMOUNT)
    text = f"{sign}{Decimal(cell.text):,.{decimals}f}"
    return Cell(cell.value, text, cell.style + f".{'0' * decimals}" * bool(decimals))


def chance(value: float, digits: int = 3) -> Cell:
    """A chance of failure."""
    return Cell(value, f"{value:.{digits}e}", f"0.{'0' * digits}E+00")


def chance_of_working(works: float, fails: float) -> Cell:
    return Cell(works, reliability_text(works, fails), "0.000000000000")


def percentage(share: float) -> Cell:
    return Cell(share, f"{share:.1%}", "0.0%")


def change(ratio: float) -> Cell:
    """By how much one figure differs from another, given their ratio."""
    if ratio >= 10 or 0 < ratio <= 0.02:
        times = max(ratio, 1 / ratio)
        text = f"{times:,.0f} times" if times < 1e6 else f"{times:.0e} times"
        return Cell(ratio - 1, text + " less" * (ratio < 1), "+0%;-0.0000%")
    percent = 100 * (ratio - 1)
    text = f"{percent:+.0f}%" if abs(percent) >= 10 else f"{percent:+.2g}%"
    if abs(percent) < 0.001:
        text = "0%" if abs(percent) < 1e-10 else f"{'+' if percent > 0 else '-'}<0.001%"
    return Cell(ratio - 1, text, "+0.0%;-0.0%;0%" if abs(percent) >= 1 else "+0.000%;-0.000%;0%")
