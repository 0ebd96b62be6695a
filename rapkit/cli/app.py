"""The `rapkit` command. A subcommand's module is imported only when that subcommand is named."""

import atexit
import gc
import io
import sys
from collections import UserDict
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import rapkit
from rapkit.cli.output import guarded

# Each subcommand, with the first line of its help, so that `rapkit --help` need not import it.
# The module of that name holds a function of that name, or a Typer if it has subcommands itself.
COMMANDS = {
    "solve": "Find the best design, and prove that it is.",
    "explain": "Show where the risk is, what money would change, and what came close.",
    "sweep": "Show the proven optimum at each of a range of budgets.",
    "inspect": "Show how each column, unit and rule was read. Solves nothing.",
    "template": "Write a parts list to fill in, with examples and notes.",
    "certify": "Check a design against the proven optimum.",
    "verify": "Check a proof in exact arithmetic, without the engine.",
    "compare": "Run solvers x problems x seeds, and judge every answer against the proven optimum.",
    "front": "List the exact Pareto front of reliability against resources.",
    "report": "Write DIR/report.html, with its figures and tables, from stored results.",
    "tables": "Print a paper's tables of stored results, and write them into DIR/tables.",
    "list": "List the solvers with their options, and the built-in problems and structures.",
    "generate": "Write a seeded random problem.",
    "plugin": "Start a solver package, or test a solver.",
}


class _ImportedOnUse(UserDict[str, Any]):
    """Typer's table of subcommands. Looking one up imports it."""

    def __getitem__(self, name: str) -> Any:
        if name not in self.data:
            raise KeyError(name)
        found = getattr(import_module(f"rapkit.cli.commands.{name}"), name)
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
        stand_ins = [TyperCommand(name, help=summary) for name, summary in COMMANDS.items()]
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
