"""The modules beside a solver's file. Two folders may each have a `helper.py` of their own."""

import ast
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType


def with_neighbours(file: Path) -> dict[str, bytes]:
    """A file's source, then that of the modules beside it that it imports, by relative path."""
    sources: dict[str, bytes] = {}
    pending = [file]
    for path in pending:
        if (name := path.relative_to(file.parent).as_posix()) not in sources:
            sources[name] = path.read_bytes()
            for module in sorted(set(_imported(sources[name]))):
                if (file.parent / module / "__init__.py").is_file():
                    pending += sorted((file.parent / module).rglob("*.py"))
                elif (file.parent / f"{module}.py").is_file():
                    pending.append(file.parent / f"{module}.py")
    return sources


def _imported(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # loading the file reports these
        for node in ast.walk(ast.parse(source)):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names = [node.module]
            yield from {name.partition(".")[0] for name in names} - {"rapkit"}


class Neighbours:
    """An import finder for one file's modules. Python sees them only while that file runs."""

    def __init__(self, folder: Path, sources: Iterable[str]) -> None:
        self._folder = str(folder)
        names = {source.partition("/")[0].removesuffix(".py") for source in sources}
        libraries = [path for path in sys.path if path.endswith("-packages")]
        self._names = {
            name
            for name in names - sys.stdlib_module_names
            if not PathFinder.find_spec(name, libraries)  # a neighbour shadows no library
        }
        self._modules: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folder]) if name in self._names else None

    @contextmanager
    def visible(self) -> Iterator[None]:
        displaced = self._swap_in(self._modules)
        sys.meta_path.insert(0, self)
        sys.path.append(self._folder)  # for imports that the source does not show
        try:
            yield
        finally:
            self._modules = self._swap_in(displaced)
            with suppress(ValueError):
                sys.meta_path.remove(self)
                del sys.path[-1 - sys.path[::-1].index(self._folder)]

    def _swap_in(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """Put modules into `sys.modules`, and return those that had the neighbours' names."""
        loaded = list(sys.modules) if self._names else []
        ours = (name for name in loaded if name.partition(".")[0] in self._names)
        taken = {name: sys.modules.pop(name) for name in ours}
        sys.modules.update(modules)
        return taken
