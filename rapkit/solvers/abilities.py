"""How a solver declares what it can do, and how rapkit reads the declaration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from rapkit.errors import InputError, quoted
from rapkit.model.problem import Problem

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer", covariant=True)


def _no_warm_up(problem: Problem) -> None:
    """The warm-up of a solver that has nothing to prepare."""


@dataclass(frozen=True)
class Abilities:
    """What a solver has declared. `solver` describes the fields."""

    exact: bool = False
    warm_up: Callable[[Problem], object] = _no_warm_up


class DeclaredSolver(Protocol[Arguments, Answer]):
    """A solver function that carries its abilities as attributes."""

    exact: bool
    warm_up: Callable[[Problem], object]

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer: ...


def solver(
    *, exact: bool = False, warm_up: Callable[[Problem], object] | None = None
) -> Callable[[Callable[Arguments, Answer]], DeclaredSolver[Arguments, Answer]]:
    """A decorator that declares a solver's abilities. A solver that has none does not need it.

    Args:
        exact: The solver proves its answers. It is then not judged by its evaluations, and not
            counted among the heuristics. Its answers and claims are still checked.
        warm_up: A function that is called with the problem before the clock starts, to import or
            compile what the solver needs. It may be called before every run.

    Example:
        @rapkit.solver(exact=True, warm_up=compile_model)
        def branch_and_cut(problem, run): ...
    """
    if not isinstance(exact, bool):
        raise InputError(f"exact is {quoted(exact)}. Give True or False.")
    if warm_up is not None and not callable(warm_up):
        raise InputError(f"warm_up is {quoted(warm_up)}. Give a function that takes the problem.")

    def declare(function: Callable[Arguments, Answer]) -> DeclaredSolver[Arguments, Answer]:
        # The function is not wrapped, so that it keeps its name and signature and can be pickled.
        declared = cast(DeclaredSolver[Arguments, Answer], function)
        declared.exact, declared.warm_up = exact, warm_up or _no_warm_up
        return declared

    return declare


def abilities_of(function: Callable[..., Any]) -> Abilities:
    """The abilities that `solver` declared, or that a plugin set as attributes itself."""
    inner = getattr(function, "func", function)  # the function inside a functools.partial

    def declared(name: str) -> Any:
        return getattr(function, name, getattr(inner, name, None))

    return Abilities(declared("exact") is True, declared("warm_up") or _no_warm_up)
