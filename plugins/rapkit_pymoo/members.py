"""Light stand-ins for pymoo's Individual and Population, which cost more than the search itself."""

from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population


class Member(Individual):  # type: ignore[misc]
    """Plain attributes. To pymoo all are feasible: the score already ranks the infeasible last."""

    X: Any = None
    F = rank = crowding = None
    CV, FEAS, cv, feas = np.zeros(1), np.ones(1, bool), 0.0, True

    def __init__(self, design: Any) -> None:
        self.X = design

    def get(self, *keys: str) -> Any:
        return attrgetter(*keys)(self)

    def set(self, key: str, value: Any) -> None:
        setattr(self, key, value)


class Members(Population):  # type: ignore[misc]
    def get(self, *keys: str) -> Any:
        members = self.tolist()
        columns = tuple(np.array(list(map(attrgetter(key), members))) for key in keys)
        return columns if len(keys) > 1 else columns[0]

    def set(self, key: str, values: Any) -> None:
        each = values if isinstance(values, np.ndarray) else [values] * len(self)
        for member, value in zip(self.tolist(), each, strict=True):
            setattr(member, key, value)


class LightSurvival:
    """pymoo merges parents and children into a plain Population; this makes it light again."""

    def __init__(self, survival: Any) -> None:
        self.survival = survival

    def do(self, space: Any, population: Any, **pymoo_keywords: Any) -> Any:
        return self.survival.do(space, population.view(Members), **pymoo_keywords)


def members_of(designs: Any) -> Any:
    # Copies, or one survivor would keep its whole generation in memory.
    members = (Member(design.copy()) for design in designs)
    return np.fromiter(members, object, len(designs)).view(Members)
