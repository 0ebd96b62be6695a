"""The distinct subsystems of a series system, each with only the types worth using."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import kernel
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import Catalogue


class Kinds(NamedTuple):
    parts: Catalogue
    copies: Ints
    kind_of: Ints  # by subsystem of the whole problem


def distinct_subsystems(parts: Catalogue) -> Kinds:
    kind_of = _numbered_by_kind(parts)
    if len(copies := np.bincount(kind_of)) < len(kind_of):
        chosen = np.zeros(len(kind_of), bool)
        chosen[np.unique(kind_of, return_index=True)[1]] = True
        sizes = np.diff(parts.first)
        types = np.repeat(chosen, sizes)
        first = np.concatenate(([0], np.cumsum(sizes[chosen])))
        columns = (column[types] for column in parts[1:5])
        parts = Catalogue(first, *columns, parts.limit, parts.rules[chosen], *parts[-2:])  # type: ignore[call-arg]
    parts = parts._replace(stock=parts.stock.copy())
    drop_dominated_types(parts)
    return Kinds(parts, copies, kind_of)


def _numbered_by_kind(parts: Catalogue) -> Ints:
    # Most problems have no twins, and a checksum shows that much sooner.
    checksums = np.add.reduceat(np.sqrt(parts.fails + parts.use[:, 0]), parts.first[:-1])
    if len(set(checksums.tolist())) == len(checksums) or parts.rules["listed"].any():
        return np.arange(len(checksums))
    numbers = np.column_stack(
        (parts.works.view(np.int64), parts.fails.view(np.int64), parts.stock, parts.use)
    )
    data, width, seen = numbers.tobytes(), 8 * numbers.shape[1], dict[tuple[object, ...], int]()
    rows = zip(pairwise(parts.first.tolist()), parts.rules.tolist(), strict=True)
    keys = ((data[a * width : b * width], *rule) for (a, b), rule in rows)
    return np.array([seen.setdefault(key, len(seen)) for key in keys])


@kernel
def drop_dominated_types(parts: Catalogue) -> None:
    """Take a type out of stock if another is as reliable, uses no more, and cannot run out.

    Safe because swapping one for the other never makes a design worse or infeasible.
    """
    for i in range(len(parts.rules)):
        for t in range(parts.first[i + 1] - 1, parts.first[i] - 1, -1):
            for other in range(parts.first[i], parts.first[i + 1]):
                better = other != t and parts.stock[other] >= parts.rules[i]["most"]
                better &= not parts.rules[i]["listed"]
                better &= parts.fails[other] <= parts.fails[t]
                better &= parts.works[other] >= parts.works[t]
                for r in range(len(parts.limit)):
                    better &= parts.use[other, r] <= parts.use[t, r]
                if better:
                    parts.stock[t] = 0
                    break
