"""Lines and tables for a terminal. A user's text is never taken for markup or control codes."""

from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rapkit.model.display import tables
from rapkit.model.display.wording import printable


def print_lines(console: Console, *lines: str, style: str = "", wrap: bool = False) -> None:
    """Without `wrap`, lines are wrapped only in a terminal, so that a script finds each whole."""
    for line in lines:
        console.print(Text(printable(line), style), soft_wrap=not (wrap or console.is_terminal))


def labelled(label: str, text: str) -> str:
    return f"{label:15}{text}"


def print_table(
    console: Console,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Collection[int] = (),
) -> None:
    """`right` numbers the columns to align right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(header):
        side = "right" if column in right else "left"
        table.add_column(Text(printable(title)), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(table)


def print_cells(console: Console, table: tables.Table) -> None:
    if table.rows:
        right = [column for column in table.figures if column >= table.names]
        print_table(
            console, table.header, ([cell.text for cell in row] for row in table.rows), right
        )


def print_sections(console: Console, sections: Iterable[tables.Section], most: int | None) -> None:
    """A table is cut after `most` rows."""
    for at, (title, lines, table) in enumerate(sections):
        print_lines(console, *[""] * bool(at), title, style="bold")
        print_lines(console, *lines)
        if table:
            hidden = len(table.rows) - (most or len(table.rows))
            print_cells(console, table._replace(rows=table.rows[: most if hidden > 1 else None]))
            print_lines(console, *[f"... and {hidden:,} more; --all lists them."] * (hidden > 1))
