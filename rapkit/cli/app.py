"""The `rapkit` command. Each subcommand imports what it needs when it runs."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

import rapkit
from rapkit.cli import (
    certify,
    compare,
    front,
    generate,
    inspect,
    listing,
    plugin,
    report,
    solve,
    tables,
    template,
    verify,
)
from rapkit.cli.output import guarded

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
plugins = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Start a solver package, or test a solver."
)

app.command("solve")(guarded(solve.solve))
app.command("inspect")(guarded(inspect.inspect))
app.command("template")(guarded(template.template))
app.command("certify")(guarded(certify.certify))
app.command("verify")(guarded(verify.verify))
app.command("compare")(guarded(compare.compare))
app.command("front")(guarded(front.front))
app.command("report")(guarded(report.report))
app.command("tables")(guarded(tables.tables))
app.command("list")(guarded(listing.show))
app.command("generate")(guarded(generate.generate))
plugins.command("new")(guarded(plugin.new))
plugins.command("check")(guarded(plugin.check))
app.add_typer(plugins, name="plugin")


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
