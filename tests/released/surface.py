"""The public names, arguments and flags of the installed rapkit, as plain data.

Run it to print them as JSON. `format2/surface.json` is what it printed at 21b8937.
"""

import dataclasses
import inspect
import json

import typer.main

import rapkit
from rapkit.cli.app import app


def arguments(function):
    """Each argument's position (None for a keyword alone) and default, by name."""
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        name = "**" if parameter.kind is parameter.VAR_KEYWORD else parameter.name
        default = None if parameter.default is parameter.empty else repr(parameter.default)
        positional = parameter.kind < parameter.KEYWORD_ONLY
        found[name] = {"position": position if positional else None, "default": default}
    return found


def members(cls):
    """The public attributes of a class, each with its arguments if it is a method."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = sorted({*(field.name for field in fields), *dir(cls)} - {*dir(Exception)})
    found = {name: getattr(cls, name, None) for name in names if not name.startswith("_")}
    return {name: arguments(m) if inspect.isfunction(m) else None for name, m in found.items()}


def flags(command, name="rapkit"):
    """Each command's flags and arguments, with their defaults and whether they repeat."""
    own = {
        spelling: {"default": repr(p.default), "repeats": p.multiple or p.nargs == -1}
        for p in command.params
        for spelling in (*p.opts, *p.secondary_opts)
        if spelling.startswith("-")
    }
    found = {name: own}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{name} {child_name}")
    return found


def surface():
    public = {name: getattr(rapkit, name) for name in rapkit.__all__}
    errors = (rapkit.InputError, rapkit.Unsupported, rapkit.RapkitWarning)
    return {
        "arguments": {name: {} if v in errors else arguments(v) for name, v in public.items()},
        "members": {name: members(v) for name, v in public.items() if inspect.isclass(v)},
        "flags": flags(typer.main.get_command(app)),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
