"""Finding solvers: by registered name, in a file, or as a function. Each loads only when used."""

import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeAlias

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model.problem import Problem
from rapkit.solvers.abilities import Abilities, abilities_of
from rapkit.solvers.ledger import BudgetSpent, note_exact_engine, running
from rapkit.solvers.neighbours import Neighbours, with_neighbours
from rapkit.solvers.programs import Program
from rapkit.solvers.run import Run, ledger_of
from rapkit.solvers.specs import EXEC, TABLE, checked_options, split_file, split_label, split_spec

Spec: TypeAlias = str | Callable[..., Any]

GROUP = "rapkit.solvers"
# The referee is found without the entry points, so no installed package can stand in for it.
ENGINES = {"brb": "rapkit.brb.engine:brb", "brb-paper": "rapkit.brb.paper.steps:brb_paper"}

_neighbours: dict[str, Neighbours] = {}  # by the name of a file's module


@dataclass(frozen=True)
class Solver:
    """A solver function with its options. `label` is as typed, or the function's name."""

    label: str
    function: Callable[..., Any]
    options: dict[str, Any] = field(default_factory=dict)
    # The context that its code runs in. For a file, that makes the modules beside it importable.
    context: Callable[[], AbstractContextManager[None]] = nullcontext

    @cached_property
    def is_engine(self) -> bool:
        """Whether this is one of rapkit's exact engines, whose proofs are believed."""
        names = (getattr(self.function, key, "") for key in ("__module__", "__name__"))
        return ":".join(names) in ENGINES.values()

    @cached_property
    def abilities(self) -> Abilities:
        return abilities_of(self.function)

    @property
    def is_exact(self) -> bool:
        """Whether it is an engine or declares itself exact, and so is not audited."""
        return self.is_engine or self.abilities.exact

    def warm_up(self, problem: Problem) -> None:
        """Do the compiling and importing now, so that no timing or time limit includes it."""
        if not self.is_engine:
            from rapkit.solvers.toolkit.warm_up import warm_toolkit

            warm_toolkit(problem.chooses_reliabilities)
        with self.context():
            self.abilities.warm_up(problem)

    def call(self, problem: Problem, run: Run) -> None:
        """Run the solver. Its answer is then in `run`; whatever it raises passes through."""
        ledger = ledger_of(run)
        if self.is_engine:
            note_exact_engine()
        outer = running.set(ledger)
        try:
            with self.context():
                answer = self.function(problem, run, **self.options)
        except BudgetSpent:
            return
        finally:
            running.reset(outer)
        if answer is not None:
            with located("the answer it returned"):
                ledger.accept(answer)


def resolve(spec: Spec) -> Solver:
    """The solver that a SPEC or a function stands for, with its options checked."""
    if isinstance(spec, str):
        return _engine(spec) if spec in ENGINES else _from_text(spec)
    if not callable(spec):
        raise InputError(
            f"the solver is {quoted(spec)}. Give a name, such as 'brb', or a function."
        )
    label = getattr(getattr(spec, "func", spec), "__name__", type(spec).__name__)
    if preset := getattr(spec, "keywords", None):  # a functools.partial
        label += f"[{','.join(f'{name}={value}' for name, value in preset.items())}]"
    with located(f"solver {quoted(label)}"):
        return Solver(label, spec, checked_options(spec, {}))


def registered() -> dict[str, list[EntryPoint]]:
    """The installed solvers by name. A name has several entries if packages compete for it."""
    by_name: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=GROUP):
        by_name.setdefault(entry.name, []).append(entry)
    return by_name


def package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def describe_failure(error: BaseException) -> str:
    """An exception in one line, with the last place it passed in the solver's own code."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    core = str(Path(__file__).parents[1])
    everywhere = traceback.extract_tb(error.__traceback__)
    frames = [
        frame
        for frame in everywhere
        if Path(core) not in Path(frame.filename).parents
        and not frame.filename.startswith("<frozen")
        and not frame.filename.endswith("contextlib.py")
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    if isinstance(error, InputError) and frames[-1:] == everywhere[-1:]:
        own = []  # the solver's own message for its user
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(text.removesuffix(": ").split())[:500] + place


@cache
def _engine(name: str) -> Solver:
    module, _, function = ENGINES[name].partition(":")
    return Solver(name, getattr(import_module(module), function))


def _from_text(typed: str) -> Solver:
    label, spec = split_label(typed)
    if spec.startswith(TABLE):
        raise InputError(f"{quoted(spec)} holds finished runs. Give it to rapkit compare.")
    if spec.startswith(EXEC):
        return Solver(label or spec, Program.of(spec.removeprefix(EXEC)))
    name, given = split_spec(spec)
    context: Callable[[], AbstractContextManager[None]] = nullcontext
    if name in ENGINES:
        function = _engine(name).function
    elif in_file := split_file(name):
        path, attribute = in_file
        with located(path):
            function, neighbours = _from_file(Path(path).expanduser().resolve(), attribute)
        context = neighbours.visible
    else:
        function = installed(name)
    with located(f"solver {quoted(name)}"):
        if not callable(function):
            raise InputError("it is not a function. Name one that takes (problem, run).")
        return Solver(label or spec, function, checked_options(function, given), context)


def installed(name: str) -> Callable[..., Any]:
    """Import the function that an installed package registers under a name."""
    by_name = registered()
    if name not in by_name:
        raise unknown("solver", name, by_name)
    entry, *others = by_name[name]
    if others:
        packages = " and ".join(package_of(e) for e in by_name[name])
        raise InputError(f"{packages} each register a solver {name!r}. Uninstall or rename one.")
    with _importing(f"solver {name!r} of {package_of(entry)}", "Mend or reinstall that package."):
        function: Callable[..., Any] = entry.load()
        inspect.signature(function)  # fails for what is not a function
    return function


def _from_file(file: Path, attribute: str) -> tuple[Any, Neighbours]:
    """The file is run once, and again whenever it or a module beside it has changed."""
    try:
        sources = with_neighbours(file)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a Python file.") from None
    name = f"rapkit_file_{hashlib.sha256(repr((file, sources)).encode()).hexdigest()[:16]}"
    source, *beside = sources
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(file)
        _neighbours[name] = Neighbours(file.parent, beside)
        try:
            with _importing("the file", "Mend it."), _neighbours[name].visible():
                exec(compile(sources[source], file, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    members = vars(sys.modules[name])
    if attribute not in members:
        own = [key for key, value in members.items() if getattr(value, "__module__", "") == name]
        if not attribute:
            raise InputError(
                f"name the function, as in {file.name}:{own[-1] if own else 'solver'}."
            )
        raise unknown("function", attribute, own)
    return members[attribute], _neighbours[name]


@contextmanager
def _importing(what: str, cure: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} failed to import: {describe_failure(error)}. {cure}") from error
