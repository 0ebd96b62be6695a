"""A problem as flat arrays, for the compiled kernels."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rapkit.model.evaluation import Counts
from rapkit.model.problem import Problem
from rapkit.model.scaling import Scaled, scale

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

LEAST, MOST, REQUIRED, MIXING = range(4)


class Catalogue(NamedTuple):
    """Component types end to end; subsystem i owns `first[i]` up to `first[i + 1]`."""

    first: Ints
    works: Floats
    fails: Floats
    stock: Ints
    use: Ints  # type x resource, scaled to integers
    limit: Ints
    rules: Ints  # subsystem x (LEAST, MOST, REQUIRED, MIXING)


class Packed(NamedTuple):
    catalogue: Catalogue
    resources: tuple[str, ...]
    scales: tuple[Scaled, ...]
    exact: bool  # whether every scale is

    def nested(self, flat: Ints) -> Counts:
        counts = flat.tolist()
        return tuple(tuple(counts[a:b]) for a, b in pairwise(self.catalogue.first.tolist()))


def pack(
    problem: Problem,
    unlimited: Sequence[str] = (),
    *,
    round_up: bool = False,
    capacity: int = 2**62,
) -> Packed:
    """The limited resources, the one to minimise and those in `unlimited`, as integer columns.

    Amounts with too many digits for `capacity` are rounded down, which only adds designs,
    or up, which only removes them.
    """
    limits, minimised = problem.limits, [problem.minimize] if problem.minimize else []
    resources = tuple(dict.fromkeys([*limits, *minimised, *unlimited]))
    components = [c for subsystem in problem.subsystems for c in subsystem.components]
    rules = [number for rule in problem._rules for number in rule[:4]]
    held = sum(rules[MOST::4])
    share = capacity // (len(problem.subsystems) + 2)  # sums over all subsystems must fit too
    scales = tuple(
        scale([c.uses.get(name, 0) for c in components], limits.get(name), held, share, round_up)
        for name in resources
    )
    # With no resource at all, one column of zeros spares every kernel a special case.
    columns = [scaled.uses for scaled in scales] or [[0] * len(components)]
    catalogue = Catalogue(
        first=np.array([0, *accumulate(len(s.components) for s in problem.subsystems)], np.int64),
        works=np.array([c.reliability for c in components], np.float64),
        fails=np.array([c.unreliability for c in components], np.float64),
        stock=np.array([held if c.stock is None else c.stock for c in components], np.int64),
        use=np.array(columns, np.int64).T.copy(),
        limit=np.array([scaled.limit for scaled in scales] or [0], np.int64),
        rules=np.array(rules, np.int64).reshape(-1, 4),
    )
    return Packed(catalogue, resources, scales, all(scaled.exact for scaled in scales))
