"""The loss and the violations of a batch of designs, in floating point."""

import numpy as np

from rapkit.kernels.jit import helper, inlined, kernel, signed, unsigned
from rapkit.kernels.odds import add_component, loss_of
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, WORKS
from rapkit.options.catalogue import Catalogue
from rapkit.solvers.lookup import TABULATED, Extras, Index, Lookups, child_of, odds_at


@kernel
def judge_designs(
    parts: Catalogue, lookups: Lookups, links: Ints, designs: Ints
) -> tuple[Floats, Floats, Ints]:
    """Each design's loss, its distance from feasible, and its use of each resource."""
    powers, index, extras = lookups
    size, resources = len(parts.rules), len(parts.limit)
    loss, violation = np.empty(len(designs)), np.empty(len(designs))
    used = np.empty((len(designs), resources), np.int64)
    required = 1
    for i in range(size):
        required = max(required, parts.rules[i]["required"])
    working, reach = np.empty(required), np.empty(len(links))
    odds, flat = np.empty((size, 2)), np.empty(len(parts.fails), np.int64)
    for d in range(len(designs)):
        violation[d] = _judge_subsystems(parts, powers, index, designs[d], flat, working, odds)
        violation[d] += _over_limits(parts, extras, flat, used[d])
        loss[d] = _network_loss(links, odds, reach) if len(links) else _series_loss(odds)
    return loss, violation, used


@inlined
def _judge_subsystems(
    parts: Catalogue,
    powers: Floats,
    index: Index,
    design: Ints,
    flat: Ints,
    working: Floats,
    odds: Floats,
) -> int:
    """Fill in each subsystem's odds and the counts end to end; count the rules broken."""
    broken = 0
    for i in range(unsigned(len(parts.rules))):
        first, most = unsigned(parts.first[i]), parts.rules[i]["most"]
        types, held, kinds = unsigned(parts.first[i + unsigned(1)]) - first, 0, 0
        # No branch here depends on a count: mispredictions would triple the time.
        if parts.rules[i]["listed"]:
            node = i + unsigned(1)
            for kind in range(types):
                count = design[i, kind]
                held, kinds = held + count, kinds + (count > 0)
                broken += _note_count(parts, flat, first + kind, count, most)
                node = child_of(index, node, count)
            odds[i, 0], odds[i, 1] = odds_at(index, node)
        else:
            fails = 1.0
            for kind in range(types):
                count = design[i, kind]
                held, kinds = held + count, kinds + (count > 0)
                broken += _note_count(parts, flat, first + kind, count, most)
                fails *= powers[first + kind, unsigned(min(count, TABULATED - 1))]
            odds[i, 0], odds[i, 1] = 1 - fails, fails
            if fails > 0.9 or held >= TABULATED or parts.rules[i]["required"] > 1:
                odds[i, 0], odds[i, 1] = _odds_one_by_one(parts, signed(i), flat, working)
        broken += max(0, parts.rules[i]["least"] - held, held - most)
        broken += max(0, kinds - 1) * (1 - parts.rules[i]["mixing"])
    return broken


@inlined
def _note_count(parts: Catalogue, flat: Ints, t: int, count: int, most: int) -> int:
    """Store a count in `flat`, and return how far it is over the stock."""
    flat[t] = min(count, most)  # more is a violation already, and could overflow
    over: int = max(0, count - parts.stock[t])
    return over


@helper
def _odds_one_by_one(parts: Catalogue, i: int, flat: Ints, working: Floats) -> tuple[float, float]:
    """The chances that k-out-of-n subsystem i works and fails, adding one unit at a time."""
    required, works, fails = parts.rules[i]["required"], 0.0, 0.0
    for count in range(required):
        working[count] = count == 0
    for t in range(parts.first[i], parts.first[i + 1]):
        for _ in range(flat[t]):
            works += add_component(working, required, parts.works[t], parts.fails[t])
    for count in range(required):
        fails += working[count]
    return works, fails


@inlined
def _over_limits(parts: Catalogue, extras: Extras, flat: Ints, used: Ints) -> float:
    """Fill in `used`, and return the sum of the excesses, each as a share of its limit."""
    for r in range(unsigned(len(used))):
        total = 0
        for t in range(unsigned(len(flat))):
            total += flat[t] * parts.use[t, r]
        used[r] = total
    for at in range(unsigned(len(extras.types))):
        t = unsigned(extras.types[at])
        row = unsigned(extras.start[t] + min(flat[t], extras.last[t]))
        for r in range(unsigned(len(used))):
            used[r] += extras.use[row, r]
    over = 0.0
    for r in range(unsigned(len(used))):
        over += max(0, used[r] - parts.limit[r]) / max(1, parts.limit[r])
    return over


@helper
def _series_loss(odds: Floats) -> float:
    works, fails = 1.0, 0.0
    for i in range(len(odds)):
        works, fails = works * odds[i, 0], fails + works * odds[i, 1]
    if works > 1e-300:
        return loss_of(works, fails)
    total = 0.0
    for i in range(len(odds)):
        total += loss_of(odds[i, 0], odds[i, 1])
    return total


@helper
def _network_loss(links: Ints, odds: Floats, reach: Floats) -> float:
    for node in range(len(links)):
        reach[node] = node == 2
    for node in range(2, len(links)):
        reach[links[node, 1]] += reach[node] * odds[links[node, 0], 0]
        reach[links[node, 2]] += reach[node] * odds[links[node, 0], 1]
    return loss_of(reach[WORKS], reach[FAILED])
