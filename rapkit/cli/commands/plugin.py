"""`rapkit plugin new` and `rapkit plugin check`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from rapkit.authoring.scaffold import write_package
from rapkit.cli import options, output
from rapkit.cli.progress import solver_output
from rapkit.reporting.terminal.text import print_lines
from rapkit.solvers.processes import command_line

plugin = Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Start a solver package, or test a solver."
)


@plugin.command()
@output.guarded
def new(
    name: Annotated[str, Argument(metavar="NAME", help="The solver's name, and its new folder's.")],
    parent: Annotated[
        Path, Option("--in", metavar="DIR", help="Where to make the folder.")
    ] = Path(),
) -> None:
    """Write an installable package with a working heuristic and a test."""
    folder = write_package(name, parent)
    path = command_line([os.path.join(".", folder)])
    print(f"Wrote {folder}. Next:")
    print(f"  pip install -e {path}")
    print(f"  rapkit plugin check {name}")
    print(f"  rapkit compare fyffe-191 --solver {name} --solver ga")


@plugin.command()
@output.guarded
def check(
    spec: Annotated[
        str, Argument(metavar="SPEC", help="A name, name[option=value] or file.py:function.")
    ],
    as_json: options.AsJson = False,
) -> None:
    """Test that a solver gives valid, repeatable answers within its budget."""
    from rapkit.authoring.checking import check_solver  # loads Numba

    console = output.console()
    with solver_output():
        findings = list(check_solver(spec))
    passed = all(finding.status != "FAIL" for finding in findings)
    if as_json:
        checks = [finding._asdict() for finding in findings]
        output.print_json({"format": 1, "solver": spec, "passed": passed, "checks": checks})
    else:
        for rule, status, detail in findings:
            line = f"{status:5}{rule}{f': {detail}' if detail else ''}"
            print_lines(console, line, style="bold red" if status == "FAIL" else "")
        print_lines(console, f"{spec} {'passes' if passed else 'fails'} the check.", style="bold")
    if not passed:
        raise Exit(output.NEGATIVE)
