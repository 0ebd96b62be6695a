"""Short hashes that change when a solver's code does, and are the same in every process."""

import dataclasses
import dis
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from typing import Any

MAX_DEPTH = 30
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, PurePath)

# Bundled plugins whose source was edited without changing any seeded run: the hash of the source
# now, and the hash that stored results know it by. Any further edit gives a hash that is not here,
# so its runs are kept apart until someone has shown that they are the same and updates the key.
SAME_BEHAVIOUR = {
    "5fbcefd2afdd014a": "ac941f2cffcf1a5e",  # rapkit_cpsat
    "c1ff87bec3c7ab34": "78635de69cc3e132",  # rapkit_highs
    "b3e6bd64e738fd06": "35c173cfac5cbbf2",  # rapkit_pymoo
    "be8bb96aba988138": "1af528a0cd02798f",  # rapkit_random
    "18fc8dd9f8c189ab": "371a24ca04599926",  # rapkit_sso
}


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        hashed.update(hashlib.sha256(data).digest())
    return hashed.hexdigest()[:16]


def of_package(module: str) -> str:
    """A hash of a package's source, as an editable install can change under one version."""
    file = Path(getattr(sys.modules.get(module.partition(".")[0]), "__file__", None) or "")
    files = sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else [file]
    source = digest(*(path.read_bytes() for path in files if path.is_file()))
    return SAME_BEHAVIOUR.get(source, source)


def is_installed(module: str | None) -> bool:
    """Whether a module is a library's, rather than the user's own work."""
    top = (module or "").partition(".")[0]
    folders = Path(getattr(sys.modules.get(top), "__file__", None) or "").parts
    in_library = "site-packages" in folders or "dist-packages" in folders
    return top != "__main__" and (in_library or top == "rapkit" or top in sys.stdlib_module_names)


def of_function(function: object) -> str:
    """A hash of a function's code, and of the user's functions and values that it refers to."""
    return _digest_of(function, {}, 0)


def _digest_of(value: Any, seen: dict[int, tuple[object, str]], depth: int) -> str:
    if isinstance(value, _PLAIN):
        return repr(value)
    if id(value) not in seen:
        seen[id(value)] = value, ""  # holding the value keeps its id from being used again
        parts = _parts(value) if depth < MAX_DEPTH else []
        digests = [_digest_of(part, seen, depth + 1) for part in parts]
        in_order = sorted(digests) if isinstance(value, set | frozenset) else digests
        seen[id(value)] = value, digest(type(value).__name__, *in_order)
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    """The values that a value's hash is made from."""
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.ModuleType):
        return [value.__name__, is_installed(value.__name__) or of_package(value.__name__)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        own = not is_installed(value.__module__)
        return [value.__qualname__, *([value.__bases__, dict(vars(value))] if own else [])]
    if hasattr(value, "tobytes"):
        return [value.tobytes()]
    if hasattr(value, "__wrapped__"):  # compiled, or cached
        return [value.__wrapped__]
    return [type(value), _state(value)]


def _state(value: Any) -> Any:
    if not is_installed(type(value).__module__) and hasattr(value, "__dict__"):
        return vars(value)
    if dataclasses.is_dataclass(value):  # without whatever it has cached
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    try:
        recipe = value.__reduce_ex__(2)
        return (
            recipe
            if isinstance(recipe, str)
            else [*recipe[:3], *map(tuple, filter(None, recipe[3:5]))]
        )
    except Exception:  # what cannot be pickled, such as a stream, has no state to compare
        return None


def _function_parts(function: types.FunctionType) -> list[Any]:
    parts: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            parts.append(cell.cell_contents)
    if not is_installed(function.__module__):
        parts += [function.__globals__.get(name) for name in _names(function.__code__)]
    return parts


def _names(code: types.CodeType) -> Iterator[str]:
    """The globals that a function reads, those in its inner functions too."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
