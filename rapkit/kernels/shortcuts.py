"""Ways to compile and load kernels sooner, which rest on Numba's private parts.

No other file touches those parts. Importing this one fails if any of them is missing or takes other
arguments than it did, and `jit.py` then uses plain `njit`.
docs/method/performance.md has what each of them saves.
"""

import copy
import inspect
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

# Each private method that is called or replaced below, with its arguments after `self`.
_METHODS: list[tuple[object, str, str]] = [
    (FunctionCache, "__init__", "py_func"),
    (FunctionCache, "load_overload", "sig target_context"),
    (FunctionCache, "_load_overload", "sig target_context"),
    (FunctionCache, "save_overload", "sig data"),
    (FunctionCache, "flush", ""),
    (type(rtsys), "initialize", "ctx"),
    (Compiler, "__init__", "typingctx targetctx library args return_type flags locals"),
    (JITCodeLibrary, "_optimize_final_module", ""),
    (JITCPUCodegen, "create_library", "name"),
    (JITCPUCodegen, "_add_module", "module"),
    (JITCPUCodegen, "set_env", "env_name env"),
]
_OPTIONS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")

for _owner, _name, _arguments in _METHODS:
    if (
        inspect.getfullargspec(inspect.unwrap(getattr(_owner, _name))).args[1:]
        != _arguments.split()
    ):
        raise ImportError(f"Numba has changed the arguments of {_name}")
if not all(hasattr(CPUTargetOptions, option) for option in _OPTIONS):
    raise ImportError("Numba has dropped an option of njit")
if "_cache" not in Dispatcher.enable_caching.__code__.co_names:
    raise ImportError("Numba keeps a function's cache elsewhere")


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads compiled code without importing Numba's compiler."""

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

    Numba would do both anew at each level of calls.
    """

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        codegen = copy.copy(target.codegen())
        library = codegen.create_library("helper")
        library._optimize_final_module = codegen._add_module = codegen.set_env = lambda *_: None
        super().__init__(typing, target, library, *others)


def enable_caching(dispatcher: Any) -> None:
    dispatcher._cache = _QuickCache(dispatcher.py_func)


_KERNEL: dict[str, object] = {"no_cfunc_wrapper": True}
_BUILDER = _KERNEL | {"no_cpython_wrapper": True, "pipeline_class": _LinkOnly}
# The further options of njit for each of the decorators in `jit.py`.
OPTIONS = {
    "kernel": _KERNEL,
    "lean_kernel": _KERNEL | {"_nrt": False},
    "builder": _BUILDER,
    "helper": _BUILDER | {"_nrt": False},
    "inlined": _BUILDER | {"_nrt": False, "forceinline": True},
}
