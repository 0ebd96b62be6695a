"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from rapkit.errors import InputError, quoted

Overrides: TypeAlias = dict[str, Any]  # keyword arguments for rapkit.load

ProblemName = Annotated[
    str, Argument(metavar="PROBLEM", help="A built-in name, such as fyffe-191, or a file.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop after this many seconds.")]
MemoryLimit = Annotated[
    str | None,
    Option(
        metavar="MB",
        help="Keep the process under this size, as in 800 or 2GB. By default BRB takes at most "
        "half of the free memory, up to 4GB.",
    ),
]
Seed = Annotated[int, Option(metavar="N", help="Seed for the random numbers.")]


def _text(metavar: str, text: str) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=text)]


_PROBLEM_FLAGS = {
    "limit": Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help='Limit a resource, as in cost=130 or "mass=1.3 kg". Repeatable.',
        ),
    ],
    "max_components": _text("N|none", "The cap on components in a subsystem."),
    "no_mixing": Annotated[bool, Option("--no-mixing", help="One type in each subsystem.")],
    "target": _text("R", "A reliability to reach with the least of the --minimize resource."),
    "minimize": _text("RESOURCE", "What to minimise, with --target."),
    "mission_time": _text("T", "For parts given by failure rate or life, as in 8760 or 15y."),
    "measure": _text("NAME", "What to maximise: reliability or availability."),
    "paths": _text("a,b;c,d", "The structure, as minimal path sets."),
    "structure": _text("NAME", "A built-in structure; see rapkit list."),
    "column": Annotated[
        list[str] | None,
        Option(
            metavar="HEADER=ROLE",
            help="What a table's column is: subsystem, component, mtbf, required or another key "
            "of a problem file; resource; or ignore. Repeatable.",
        ),
    ],
    "decimal": _text(".|,", "The decimal mark of a table, where it is ambiguous."),
    "encoding": _text("NAME", "The encoding of a text file that is not Unicode."),
    "sheet": _text("NAME", "The sheet of a workbook."),
}


def with_problem_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that change a problem, gathered into its `overrides` argument."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        overrides = {name: arguments.pop(name) for name in _PROBLEM_FLAGS}
        overrides["limits"] = _pairs("limit", overrides, "NAME=VALUE, as in cost=130")
        overrides["columns"] = _pairs("column", overrides, 'HEADER=ROLE, as in "Skid=subsystem"')
        overrides["mixing"] = False if overrides.pop("no_mixing") else None
        command(overrides=overrides, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "overrides"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if name == "no_mixing" else None,
            annotation=annotation,
        )
        for name, annotation in _PROBLEM_FLAGS.items()
    ]
    vars(with_flags)["__signature__"] = inspect.Signature([*own, *added])
    with_flags.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
    return with_flags


def _pairs(flag: str, overrides: Overrides, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in overrides.pop(flag) or ():
        name, _, value = (part.strip() for part in pair.rpartition("="))
        if not name or not value:
            raise InputError(f"--{flag} is {quoted(pair)}. Write {form}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"--{flag} gives {quoted(name)} two values. Keep one.")
    return pairs


def megabytes(size: str | None) -> float | None:
    if size is None:
        return None
    text = size.strip().upper().removesuffix("B").removesuffix("I")
    try:
        value = float(text.rstrip("MG")) * (1024 if text.endswith("G") else 1)
    except ValueError:
        value = 0
    if not 0 < value < 1e12:
        raise InputError(f"--memory-limit is {quoted(size)}. Give a size such as 800MB or 2GB.")
    return value
