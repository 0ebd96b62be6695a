"""An expected loss in the engine for a few sums. Each case has its own copy of the sums."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rapkit.brb.expected.choices import FEW_OPTIONS, Choice, Choices, Options, design_of
from rapkit.brb.search import Search
from rapkit.brb.sums.best_first.search import BestFirst, search_sums
from rapkit.brb.sums.objective import NO_SUM, Sums
from rapkit.brb.sums.prices import beyond_any
from rapkit.model.arrays import Flags, Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.workspace import prepared_walk

MARGIN = 1e-12  # relative: more than the value of an option can be out by


def search_as_sums(
    plain: Sums,
    choices: Choices,
    parts: Catalogue,
    search: Search,
    charges: Floats | None = None,
    weight: float = 1.0,
) -> None:
    """Minimise the `charges` for the resources plus `weight` times the unreliability.

    `plain` are the sums that the reduced structure has without conditions.
    """
    charges = np.zeros(len(parts.limit)) if charges is None else charges
    sums = _for_each_case(plain, choices.cases.shares * weight)._replace(charges=charges)
    if not choices.needs_lists:
        search_sums(sums._replace(owner=_numbers(plain, 1)[plain.owner, 0]), parts, search)
        return
    whole, watch, is_wanted = choices.of(parts, search.watch), search.watch, None
    sizes = [choice.size for choice in whole]
    if min(sizes) > 0 and max(sizes) > FEW_OPTIONS:
        # A sample gives a good design, and prices that rule out most of the other options.
        trial = replace(search, best=None, stages=[])
        trial.on_change = lambda: (
            None if trial.best is None else search.offer(trial.best, trial.loss)
        )
        sample = [
            choice.thinned(sums.shares, watch).options(parts.limit, watch) for choice in whole
        ]
        prices = _search_options(plain, sums, sample, parts.limit, trial)
        if search.settled:
            return
        choices.cases.check_size(max(sizes))
        if not len(sums.gates) and search.cutoff < math.inf:
            is_wanted = _within_the_gap(sums, whole, parts.limit, prices, search)
    made = [
        choice.options(parts.limit, watch, is_wanted and partial(is_wanted, i))
        for i, choice in enumerate(whole)
    ]
    _search_options(plain, sums, made, parts.limit, search)


def _search_options(
    plain: Sums, sums: Sums, made: Sequence[Options], limit: Ints, search: Search
) -> Floats:
    """Returns the prices of the resources at the root."""
    if not all(len(options.use) for options in made):
        search.raise_floor(search.cutoff)
        return np.zeros(len(limit))
    numbers, targets, tables, further = _numbers(plain, len(sums.shares)), [], [], {}
    for i, options in enumerate(made):
        owners = plain.owner[list(options.places)]
        distinct = np.unique(owners)
        losses = np.hstack([options.losses[:, owners == k].sum(axis=1) for k in distinct])
        targets.append(numbers[distinct].ravel())
        tables.append(OptionTable(options.counts, losses[:, 0], options.use))
        further[i] = losses[:, 1:]
    added_to = np.full((len(made), max(map(len, targets))), NO_SUM)
    for i, own in enumerate(targets):
        added_to[i, : len(own)] = own
    sums = sums._replace(owner=added_to[:, 0].copy(), also=added_to[:, 1:].copy())
    listed, inner = catalogue_of(tables, limit), search.relayed(partial(design_of, made))
    tree = BestFirst(listed, prepared_walk(listed), sums, inner)
    tree.worst = beyond_any(len(plain.owner))  # a choice of twins loses in each of their places
    tree.run(np.zeros(len(limit)), further)
    search.stages = inner.stages
    return tree.root_prices


def _within_the_gap(
    sums: Sums, choices: Sequence[Choice], limit: Ints, prices: Floats, search: Search
) -> Callable[[int, Floats, Ints], Flags]:
    """For choices in series: which options of a choice can be in a design under the cutoff.

    No case of such a design loses more than the cutoff allows it alone. Up to there its
    unreliability is at least the chord from 0, and so the Lagrangian bound of a series holds.
    """
    cutoff, highest = search.cutoff, beyond_any(sum(len(c.places) for c in choices))
    fails = np.minimum(cutoff / sums.shares, 1)
    most = np.where(fails < 0.99, -np.log1p(-fails.clip(1e-300, 0.99)), highest)
    weights, charged = sums.shares * fails / most * (1 - MARGIN), prices + sums.charges

    def values(losses: Floats, use: Ints) -> Floats:
        search.watch.tick()
        return np.asarray(
            np.einsum("opk,k->o", losses, weights) + np.einsum("or,r->o", use, charged)
        )

    least = [values(*choice.figures()).min(initial=math.inf) for choice in choices]
    gap = (cutoff + float(prices @ limit)) * (1 + MARGIN) - math.fsum(least)
    return lambda i, losses, use: values(losses, use) <= least[i] + gap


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
