"""What every command does with errors, warnings, JSON and the two output streams."""

import functools
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rapkit.errors import InputError, RapkitWarning, RefereeBeaten
from rapkit.model.display.wording import printable

if TYPE_CHECKING:
    from rich.console import Console

# Exit statuses. NEGATIVE means that the command worked, and its answer is "no".
NEGATIVE, BAD_INPUT, REFEREE_BEATEN, INTERRUPTED = 1, 2, 3, 130


def tell(message: str) -> None:
    """A line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def console(stderr: bool = False) -> "Console":
    """A console with markup turned off, so that users' names are printed as they are."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def doubts_last(lines: Sequence[str], is_piped: bool) -> Iterator[None]:
    """Print the lines on doubts after all that is printed inside, even if a file cannot be written.

    They go to standard error if standard output `is_piped` to a program.
    """
    try:
        yield
    finally:
        if lines:
            screen = console(stderr=is_piped)
            screen.print(f"\n{printable(lines[0])}", style="bold yellow", soft_wrap=True)
        for line in lines[1:]:  # never broken, so that a flag can be copied whole
            screen.print(f"- {printable(line)}", style="yellow", soft_wrap=True)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn bad input and Ctrl-C into a message and an exit status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", RapkitWarning)
                warnings.showwarning = functools.partial(_show_warning, set())
                command(**arguments)
        except InputError as error:
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except RefereeBeaten as error:
            tell(f"THE REFEREE IS WRONG: {error}")
            raise typer.Exit(REFEREE_BEATEN) from None
        except KeyboardInterrupt:
            tell("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None

    return run


def _show_warning(shown: set[str], message: object, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        tell(f"Warning: {message}")


def is_piped(csv: Path | None, as_json: bool) -> bool:
    """Whether `--csv -` takes standard output, which it cannot share with `--json`."""
    piped = str(csv) == "-"
    if piped and as_json:
        raise InputError("--json and --csv - both want standard output. Give --csv a file.")
    return piped


def check_destinations(sources: Sequence[str | None], *paths: Path | None) -> None:
    """Refuse, before the work is done, a file that could not be written or is one of the inputs."""
    wanted = [path for path in paths if path]
    for at, path in enumerate(wanted):
        if path.is_dir() or not path.resolve().parent.is_dir():
            what = "is a folder" if path.is_dir() else "is in a folder that does not exist"
            raise InputError(f"{path} {what}. Give the path of a file to write.")
        if path.exists() and any(s and os.path.exists(s) and path.samefile(s) for s in sources):
            raise InputError(f"{path} is the problem's own file. Write to another.")
        is_device = path.exists() and not path.is_file()
        if path.resolve() in [other.resolve() for other in wanted[:at]] and not is_device:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
