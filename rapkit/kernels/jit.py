"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event

shortcuts: ModuleType | None
try:
    shortcuts = import_module("rapkit.kernels.shortcuts")
except Exception:  # another Numba: everything still works, but compiles and starts more slowly
    shortcuts = None

Function = TypeVar("Function", bound=Callable[..., Any])

# An index of this type spares the test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint64)
# Numba compiles a function anew for each literal argument, and these make none.
signed = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. The result is cached on disk."""
    return _cached(_compiled(function, "kernel"))


def lean_kernel(function: Function) -> Function:
    """A `kernel` of short loops that allocates nothing, and so needs no reference counts."""
    return _cached(_compiled(function, "lean_kernel"))


def builder(function: Function) -> Function:
    """Compile a function that allocates arrays, and that only kernels call."""
    return _compiled(function, "builder")


def helper(function: Function) -> Function:
    """Like `builder`, for a function that allocates nothing and so needs no reference counts.

    An array that it returns is not counted either, so only code of its own kind may take one.
    """
    return _compiled(function, "helper")


def inlined(function: Function) -> Function:
    """A `helper` for an inner loop, where passing its arrays would cost more than its work."""
    return _compiled(function, "inlined")


def _compiled(function: Function, kind: str) -> Function:
    options = shortcuts.OPTIONS[kind] if shortcuts else {}
    return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def _cached(compiled: Function) -> Function:
    dispatcher: Any = compiled
    if folder := _cache_folder(Path(dispatcher.py_func.__code__.co_filename)):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            shortcuts.enable_caching(dispatcher) if shortcuts else dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return compiled


@cache
def _cache_folder(file: Path) -> str:
    """A writable folder named for the source of a file's kernels, or "" if there is none.

    Numba does not notice a change in a function called from another file; a new folder does.
    """
    digest = hashlib.sha256(b"shortcuts" if shortcuts else b"plain")
    files = [file]
    for path in files:
        source, imported = _kernel_source(path)
        digest.update(source)
        files += [other for other in imported if other not in files]
    for root in _cache_roots():
        folder = root / f"{file.stem}-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


@cache
def _kernel_source(file: Path) -> tuple[bytes, list[Path]]:
    """A file's text and the files of rapkit's that it imports, if it has kernels."""
    source = file.read_bytes() if file.is_file() else b""
    if b"rapkit.kernels.jit import" not in source:
        return b"", []
    modules = re.findall(r"^from rapkit\.([\w.]+) import", source.decode(), re.MULTILINE)
    return source, [Path(__file__).parents[1] / f"{name.replace('.', '/')}.py" for name in modules]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "rapkit"
    yield platformdirs.user_cache_path("rapkit")
    user = os.getuid() if hasattr(os, "getuid") else 0
    try:
        shared = Path(tempfile.gettempdir()) / f"rapkit-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == user:  # cached code is run, so nobody else may supply it
            yield shared
    except OSError:
        return


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything is compiled, rather than read from the cache."""
    pending = [announce]

    def started(_: object, __: object) -> None:
        while pending:
            pending.pop()()

    methods = {"on_start": started, "on_end": lambda *_: None}
    with event.install_listener("numba:compile", type("Once", (event.Listener,), methods)()):
        yield
