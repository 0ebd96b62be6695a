"""Sending a solver to a worker. Only workers load it, so a bad import harms nothing else."""

import inspect
import json
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cloudpickle

from rapkit import __version__
from rapkit.campaign.execute import fingerprints
from rapkit.campaign.execute.fingerprints import digest
from rapkit.campaign.store.records import SolverInfo
from rapkit.errors import InputError, quoted
from rapkit.formats.text import reason
from rapkit.solvers.neighbours import with_neighbours
from rapkit.solvers.programs import Program
from rapkit.solvers.registry import Solver, Spec, describe_failure, registered, resolve
from rapkit.solvers.specs import EXEC, defaults_of, split_file, split_label, split_spec

SCRIPTS = (".py", ".m", ".jl", ".r", ".jar", ".java", ".js", ".sh", ".ps1", ".rb", ".pl", ".lua")


@dataclass(frozen=True)
class PackedSolver:
    name: str  # its label in the results
    identity: str  # what its seeds depend on: its name without a path or options
    fingerprint: str  # of what is sent; a worker adds that of an installed package
    spec: str = ""  # for a file: what follows the colon
    file: str = ""
    sources: dict[str, bytes] = field(default_factory=dict)
    pickled: bytes = b""
    typed: str = ""  # the SPEC without a label, or the function's name


def pack_solver(spec: Spec, label: str | None = None) -> PackedSolver:
    if not isinstance(spec, str):
        packed = _of_function(spec)
    else:
        typed_label, spec = split_label(spec)
        packed = _of_program(spec) if spec.startswith(EXEC) else _of_text(spec)
        label = label or typed_label
    return replace(packed, name=label or packed.name, typed=packed.name)


def _of_program(spec: str) -> PackedSolver:
    """A program's fingerprint covers its command and code. Another file may be its output."""
    first, *arguments = Program.of(spec.removeprefix(EXEC)).words
    scripts = [Path(word) for word in arguments if word.lower().endswith(SCRIPTS)]
    code = []
    for file in [Path(first)] * (not scripts) + scripts:
        with suppress(OSError):
            code.append(file.read_bytes())
    identity = " ".join(os.path.basename(word) for word in (first, *arguments))
    return PackedSolver(spec, identity, digest(spec, *code), spec)


def _of_text(spec: str) -> PackedSolver:
    name = split_spec(spec)[0]
    if not (in_file := split_file(name)):
        return PackedSolver(spec, name, digest(spec), spec)
    path, function = in_file
    file = Path(path).expanduser().resolve()
    try:
        sources = with_neighbours(file)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {reason(error)}. Give the path of a Python file.") from None
    rest = function + spec.removeprefix(name)
    return PackedSolver(spec, function, digest(rest, *sources.values()), rest, str(file), sources)


def _of_function(function: Callable[..., Any]) -> PackedSolver:
    label = resolve(function).label
    try:
        pickled = _pickled(function)
    except Exception as error:
        raise InputError(
            f"solver {quoted(label)} cannot be sent to a worker process ({error}). "
            "Open files, locks and connections inside the function."
        ) from None
    identity = label.partition("[")[0]
    return PackedSolver(label, identity, fingerprints.of_function(function), pickled=pickled)


def _pickled(function: Callable[..., Any]) -> bytes:
    """The user's own code goes by value where it can, since a worker may not have the file."""
    name = getattr(getattr(function, "func", function), "__module__", "")
    by_value = cloudpickle.list_registry_pickle_by_value()
    if name in sys.modules and name not in by_value and not fingerprints.is_installed(name):
        cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            with suppress(Exception):
                return bytes(cloudpickle.dumps(function))
        finally:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return bytes(cloudpickle.dumps(function))


def load_solver(packed: PackedSolver, spare: Path) -> tuple[Solver, SolverInfo]:
    """Load a solver in a worker. If its file is gone or changed, a copy is put in `spare`."""
    origin, fingerprint = "function", packed.fingerprint
    if packed.pickled:
        try:
            function = pickle.loads(packed.pickled)
        except Exception as error:
            raise InputError(
                f"solver {quoted(packed.name)} failed to load in a worker process: "
                f"{describe_failure(error)}. Install what it imports, or give it as file.py:name."
            ) from None
        solver = resolve(function)
    elif packed.file:
        file = _unchanged_file(packed, spare / packed.fingerprint)
        solver, origin = resolve(f"{file}:{packed.spec}"), file.name
    elif packed.spec.startswith(EXEC):
        solver, origin = resolve(packed.spec), "program"
    elif (solver := resolve(packed.spec)).is_engine:
        origin = f"rapkit {__version__}"
        fingerprint = digest(fingerprint, origin)
    else:
        entry = registered()[packed.identity][0]
        origin = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module
        fingerprint = digest(fingerprint, origin, fingerprints.of_package(entry.module))
    options = defaults_of(solver.function) | solver.options
    plain = {name: _plain(value) for name, value in options.items()}
    kind = solver.is_engine, solver.is_exact
    return solver, SolverInfo(packed.name, plain, origin, fingerprint, *kind, spec=packed.typed)


def _unchanged_file(packed: PackedSolver, folder: Path) -> Path:
    file = Path(packed.file)
    with suppress(OSError):
        if with_neighbours(file) == packed.sources:
            return file
    for name, source in packed.sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(source)
    return folder / next(iter(packed.sources))


def _plain(value: object) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        return value.__name__ if inspect.isroutine(value) else quoted(value)
