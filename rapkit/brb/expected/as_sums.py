"""An expected loss in the engine for a few sums. Each case has its own copy of the sums."""

import math
from functools import partial

import numpy as np

from rapkit.brb.expected.choices import Choices, design_of
from rapkit.brb.search import Search
from rapkit.brb.sums.best_first.search import BestFirst, search_sums
from rapkit.brb.sums.objective import NO_SUM, Sums
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.workspace import prepared_walk


def search_as_sums(
    plain: Sums, choices: Choices, parts: Catalogue, search: Search, charges: Floats, weight: float
) -> None:
    """Minimise the `charges` for the resources plus `weight` times the unreliability.

    `plain` are the sums that the reduced structure has without conditions.
    """
    sums = _for_each_case(plain, choices.cases.shares * weight)._replace(charges=charges)
    if not choices.needs_lists:
        search_sums(sums._replace(owner=_numbers(plain, 1)[plain.owner, 0]), parts, search)
        return
    if (made := choices.of(parts, search)) is None:
        search.raise_floor(math.inf)
        return
    numbers, targets, tables, further = _numbers(plain, len(sums.shares)), [], [], {}
    for i, choice in enumerate(made):
        owners = plain.owner[list(choice.places)]
        distinct = np.unique(owners)
        losses = np.hstack([choice.losses[:, owners == k].sum(axis=1) for k in distinct])
        targets.append(numbers[distinct].ravel())
        tables.append(OptionTable(choice.counts, losses[:, 0], choice.use))
        further[i] = losses[:, 1:]
    added_to = np.full((len(made), max(map(len, targets))), NO_SUM)
    for i, own in enumerate(targets):
        added_to[i, : len(own)] = own
    sums = sums._replace(owner=added_to[:, 0].copy(), also=added_to[:, 1:].copy())
    listed, inner = catalogue_of(tables, parts.limit), search.relayed(partial(design_of, made))
    BestFirst(listed, prepared_walk(listed), sums, inner).run(np.zeros(len(parts.limit)), further)
    search.stages = inner.stages


def _numbers(plain: Sums, cases: int) -> Ints:
    """By plain sum and case, the number of its copy. A gate's members stay next to each other."""
    members = len(plain.members) - 1
    of_members = 1 + cases + np.arange(members)[:, None] + members * np.arange(cases)
    return np.vstack((1 + np.arange(cases), of_members))


def _for_each_case(plain: Sums, shares: Floats) -> Sums:
    numbers, gates = _numbers(plain, len(shares)), np.repeat(plain.gates, len(shares))
    sizes = gates["end"] - gates["first"]
    for name in ("first", "parent"):
        gates[name] = numbers[plain.gates[name]].ravel()
    gates["end"] = gates["first"] + sizes
    members = np.full((1 + numbers.size, plain.members.shape[1]), math.nan)
    return plain._replace(gates=gates, members=members, shares=shares)
