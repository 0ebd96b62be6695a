"""How kernels are compiled, and where the compiled code is kept."""

import copy
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# An index of this type spares the test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint64)
# Numba compiles a function anew for each literal argument, and these make none.
signed = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads compiled code without Numba's compiler, whose imports take half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged file, or a Numba that loads differently
            with suppress(Exception):
                return super().load_overload(signature, context)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        """A full or lost cache costs only the time to compile again."""
        with suppress(Exception):  # the index is read here too, and may be damaged
            super().save_overload(signature, data)


class _LinkOnly(Compiler):  # type: ignore[misc]
    """Leaves optimising and machine code to the kernel that links a function in.

    Numba would do both anew at each level of calls, a fifth of the time that it takes.
    Should it rename one of these methods, nothing is skipped and the first run is only slower.
    """

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        codegen = copy.copy(target.codegen())
        library = codegen.create_library("helper")
        steps = {"_optimize_final_module": library, "_add_module": codegen, "set_env": codegen}
        if all(hasattr(owner, name) for name, owner in steps.items()):
            for name, owner in steps.items():
                setattr(owner, name, lambda *_: None)
        super().__init__(typing, target, library, *others)


class _ShortLoops(Compiler):  # type: ignore[misc]
    """A loop over a few resources runs and compiles faster when it is not vectorised."""

    def compile_extra(self, function: Any) -> Any:
        usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
        try:
            return super().compile_extra(function)
        finally:
            numba.config.LOOP_VECTORIZE = usual


_LINKED = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _LinkOnly}


def kernel(function: Function, **options: object) -> Function:
    """Compile a function that Python calls. The result is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if folder := _cache_folder(Path(function.__code__.co_filename).parent):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher._cache = _QuickCache(function)  # noqa: SLF001 (Numba has no public way)
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def lean_kernel(function: Function) -> Function:
    """A `kernel` of short loops that allocates nothing, and so needs no reference counts."""
    return kernel(function, _nrt=False, pipeline_class=_ShortLoops)


def builder(function: Function) -> Function:
    """Compile a function that allocates arrays, and that only kernels call."""
    return cast(Function, numba.njit(**_LINKED)(function))


def helper(function: Function) -> Function:
    """Like `builder`, for a function that allocates nothing and so needs no reference counts.

    An array that it returns is not counted either, so only code of its own kind may take one.
    """
    return cast(Function, numba.njit(_nrt=False, **_LINKED)(function))


def inlined(function: Function) -> Function:
    """A `helper` for an inner loop, where passing its arrays would cost more than its work."""
    return cast(Function, numba.njit(_nrt=False, forceinline=True, **_LINKED)(function))


@cache
def _cache_folder(package: Path) -> str:
    """A writable folder named for the kernels' source, or "" if there is none.

    Numba does not notice a change in a function called from another file; a new folder does.
    """
    digest = hashlib.sha256()
    core = Path(__file__).parents[1]  # `kernels` and `options` serve every other package
    for path in sorted(
        p for f in {core / "kernels", core / "options", package} for p in f.glob("*.py")
    ):
        if b"rapkit.kernels.jit import" in (source := path.read_bytes()):
            digest.update(source)
    for root in _cache_roots():
        folder = root / f"{package.name}-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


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
