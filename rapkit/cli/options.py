"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.request import FLAGS, Flag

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


def _parameter(flag: Flag) -> inspect.Parameter:
    kind: Any = list[str] | None if flag.repeats else str | None
    option = Option(metavar=flag.metavar, help=flag.help)
    if flag.form == "switch":
        kind, option = bool, Option(f"--{flag.name.replace('_', '-')}", help=flag.help)
    return inspect.Parameter(
        flag.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if flag.form == "switch" else None,
        annotation=Annotated[kind, option],
    )


def _override(flag: Flag, typed: Any) -> Any:
    """The value of `load`'s keyword. None leaves it to the file."""
    if flag.form == "switch":
        return not flag.is_negative if typed else None
    return flag.pairs(typed or ()) if flag.form == "pairs" else typed


def with_problem_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that change a problem, gathered into its `overrides` argument."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        overrides = {flag.keyword: _override(flag, arguments.pop(flag.name)) for flag in FLAGS}
        command(overrides=overrides, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "overrides"]
    added = list(map(_parameter, FLAGS))
    vars(with_flags)["__signature__"] = inspect.Signature([*own, *added])
    with_flags.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
    return with_flags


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
