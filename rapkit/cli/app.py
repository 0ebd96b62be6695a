"""The `rapkit` command. A subcommand's module is imported only when that subcommand is named."""

import atexit
import gc
import io
import sys
from collections import UserDict
from importlib import import_module
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

import rapkit
from rapkit.cli.output import guarded


class Command(NamedTuple):
    """Where a subcommand is, and its line in `rapkit --help`, which must not import it."""

    place: str  # "module:name" under rapkit.cli, of a function or of a Typer with subcommands
    summary: str  # the first line of its own help


COMMANDS = {
    "solve": Command("commands.solve:solve", "Find the best design, and prove that it is."),
    "inspect": Command(
        "inspect:inspect", "Show how each column, unit and rule was read. Solves nothing."
    ),
    "template": Command(
        "template:template", "Write a parts list to fill in, with examples and notes."
    ),
    "certify": Command("commands.certify:certify", "Check a design against the proven optimum."),
    "verify": Command(
        "commands.verify:verify", "Check a proof in exact arithmetic, without the engine."
    ),
    "compare": Command(
        "commands.compare:compare",
        "Run solvers x problems x seeds, and judge every answer against the proven optimum.",
    ),
    "front": Command(
        "commands.front:front", "List the exact Pareto front of reliability against resources."
    ),
    "report": Command(
        "commands.report:report",
        "Write DIR/report.html, with its figures and tables, from stored results.",
    ),
    "tables": Command(
        "commands.tables:tables",
        "Print a paper's tables of stored results, and write them into DIR/tables.",
    ),
    "list": Command(
        "commands.listing:show",
        "List the solvers with their options, and the built-in problems and structures.",
    ),
    "generate": Command("generate:generate", "Write a seeded random problem."),
    "plugin": Command("commands.plugin:plugin", "Start a solver package, or test a solver."),
}


class _ImportedOnUse(UserDict[str, Any]):
    """Holds `Command`s, and gives Typer the real subcommand for a name that it looks up."""

    def __getitem__(self, name: str) -> Any:
        module, _, attribute = self.data[name].place.partition(":")
        found = getattr(import_module(f"rapkit.cli.{module}"), attribute)
        parent = typer.Typer(rich_markup_mode=None)
        if isinstance(found, typer.Typer):
            parent.add_typer(found, name=name)
        else:
            parent.command(name)(guarded(found))
        return typer.main.get_group(parent).commands[name]


class _LazyGroup(TyperGroup):
    def __init__(self, **typer_arguments: Any) -> None:
        super().__init__(**typer_arguments)
        self.commands = _ImportedOnUse(COMMANDS)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        stand_ins = [TyperCommand(name, help=entry.summary) for name, entry in COMMANDS.items()]
        TyperGroup(commands=stand_ins).format_commands(ctx, formatter)


app = typer.Typer(
    cls=_LazyGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rapkit {rapkit.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact redundancy allocation, and a referee for heuristics.

    Try: rapkit solve fyffe-191
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names may be in any script
    # Imports make many objects and little garbage: collecting it would add a fifth to a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="rapkit")
