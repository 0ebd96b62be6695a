"""`rapkit list`."""

import inspect
from contextlib import redirect_stdout
from io import StringIO
from typing import Any

from rapkit.cli import options, output
from rapkit.errors import InputError
from rapkit.instances.loading import BUILT_IN, FYFFE, structures
from rapkit.reporting.terminal.text import print_lines, print_table
from rapkit.solvers.registry import ENGINES, installed, package_of, registered, resolve
from rapkit.solvers.specs import defaults_of


def list(as_json: options.AsJson = False) -> None:
    """List the solvers with their options, and the built-in problems and structures."""
    names = sorted(registered().keys() | ENGINES, key=lambda name: (name not in ENGINES, name))
    solvers = [_described(name) for name in names]
    shapes = structures()
    if as_json:
        problems = [*FYFFE, *(name for name in BUILT_IN if " " not in name)]
        listed = {"solvers": solvers, "problems": problems, "structures": shapes}
        output.print_json({"format": 1, **listed})
        return
    console = output.console()
    rows = []
    for solver in solvers:
        rows.append((solver["name"], solver["error"] or solver["description"]))
        if settings := ", ".join(f"{name}={value}" for name, value in solver["options"].items()):
            rows.append(("", f"Options: {settings}"))
    print_table(console, ("solver", ""), rows)
    print_lines(console, "")
    print_table(console, ("problem", ""), BUILT_IN.items())
    sizes = ", ".join(f"{name} ({max(map(max, paths))})" for name, paths in shapes.items())
    print_lines(console, "", f"Structures (subsystems): {sizes}. 'bridge' is system-1.")


def _described(name: str) -> dict[str, Any]:

    entry: dict[str, Any] = {"name": name, "description": "", "options": {}, "error": None}
    for claimant in registered().get(name, ()) if name in ENGINES else ():
        if claimant.value != ENGINES[name]:
            output.tell(f"Warning: {package_of(claimant)} cannot replace {name!r}.")
    try:
        with redirect_stdout(StringIO()):
            function = resolve(name).function if name in ENGINES else installed(name)
    except InputError as error:
        return entry | {"error": f"Unavailable: {error}"}
    entry["description"] = (inspect.getdoc(function) or "").partition("\n")[0]
    for option, default in defaults_of(function).items():
        plain = isinstance(default, str | int | None) or (
            type(default) is float and abs(default) < 1e308
        )
        text = "required" if default is inspect.Parameter.empty else repr(default)
        entry["options"][option] = default if plain else text
    return entry
