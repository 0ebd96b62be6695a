"""`rapkit generate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import rapkit
from rapkit.cli import options, output
from rapkit.formats.documents.writer import problem_text


def generate(
    subsystems: Annotated[int, Option("--subsystems", "--size", "-n", metavar="N")] = 50,
    resources: Annotated[int, Option(metavar="N", help="Each has a limit.")] = 2,
    family: Annotated[
        str,
        Option(
            metavar="NAME",
            help="even, plant, catalogue, trains, kit, uniform, proportional or bank.",
        ),
    ] = "even",
    types: Annotated[
        int | None,
        Option(metavar="N", help="Component types in a subsystem; most families have 4."),
    ] = None,
    decimals: Annotated[
        int | None, Option(metavar="N", help="Of the amounts; 2 gives cents.")
    ] = None,
    required: Annotated[
        int | None, Option(metavar="K", help="Units that must work: K in a bank, else 1 to K.")
    ] = None,
    beta: Annotated[
        float | None, Option(metavar="X", help="A common cause for every type.")
    ] = None,
    trains: Annotated[
        int | None, Option(metavar="N", help="How many, in the trains family; 2 by default.")
    ] = None,
    trains_required: Annotated[
        int | None, Option(metavar="K", help="Trains that must work; 1 by default.")
    ] = None,
    tightness: Annotated[float, Option(metavar="X", help="Divides the limits.")] = 1.0,
    tied: Annotated[
        bool, Option("--tied", help="Uses closely follow reliability, which is harder.")
    ] = False,
    identical: Annotated[bool, Option("--identical", help="Copies of one subsystem.")] = False,
    max_components: Annotated[str, Option(metavar="N|none", help="The cap.")] = "8",
    structure: Annotated[str, Option(metavar="series|ladder|grid")] = "series",
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save as .toml or .json; else it is printed.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Write a seeded random problem."""
    output.check_destinations([], out)
    cap: Any = max_components
    problem = rapkit.generate(
        subsystems,
        resources=resources,
        types=types,
        decimals=decimals,
        tightness=tightness,
        tied=tied,
        identical=identical,
        max_components=cap,
        structure=structure,
        seed=seed,
        family=family,
        required=required,
        beta=beta,
        trains=trains,
        trains_required=trains_required,
    )
    if out:
        rapkit.save(problem, out)
        output.tell(f"Wrote {out}")
    if as_json or not out:
        sys.stdout.write(problem_text(problem, "json" if as_json else "toml"))
