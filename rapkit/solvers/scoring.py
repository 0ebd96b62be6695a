"""The loss and the violations of a batch of designs, in floating point."""

import numpy as np

from rapkit.kernels.jit import helper, inlined, kernel, signed, unsigned
from rapkit.kernels.odds import add_component, loss_of
from rapkit.model.arrays import Floats, Ints
from rapkit.model.diagram import FAILED, WORKS, Diagram
from rapkit.options.catalogue import Catalogue
from rapkit.solvers.lookup import TABULATED, Extras, Index, Lookups, odds_of


def diagram_links(diagram: Diagram | None) -> Ints:
    """A row a node, level by level: subsystem, row if it works, row if it fails.

    Rows FAILED and WORKS are the ends and row 2 is the root. A series system has no rows.
    """
    if diagram is None:
        return np.empty((0, 3), np.int64)
    rows = [(0, FAILED, FAILED), (0, WORKS, WORKS)]
    for subsystem, level in zip(diagram.order, diagram.levels, strict=True):
        shift = len(rows) + len(level) - 4
        for up, down in level[2:]:
            rows.append((subsystem, up + shift * (up > WORKS), down + shift * (down > WORKS)))
    return np.array(rows, np.int64)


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
    keys = np.empty(size, np.int64)
    for d in range(len(designs)):
        violation[d] = _judge_subsystems(
            parts, powers, index, designs[d], keys, flat, working, odds
        )
        violation[d] += _over_limits(parts, extras, flat, used[d])
        loss[d] = _network_loss(links, odds, reach) if len(links) else _series_loss(odds)
    return loss, violation, used


@inlined
def _judge_subsystems(
    parts: Catalogue,
    powers: Floats,
    index: Index,
    design: Ints,
    keys: Ints,
    flat: Ints,
    working: Floats,
    odds: Floats,
) -> int:
    """Fill in each subsystem's odds and the counts end to end; count the rules broken."""
    broken = 0
    for i in range(unsigned(len(parts.rules))):
        first, most = unsigned(parts.first[i]), parts.rules[i]["most"]
        fails, held, kinds = 1.0, 0, 0
        # No branch here depends on a count: mispredictions would triple the time.
        for kind in range(unsigned(parts.first[i + unsigned(1)]) - first):
            count, t = design[i, kind], first + kind
            held, kinds = held + count, kinds + (count > 0)
            broken += max(0, count - parts.stock[t])
            flat[t] = min(count, most)  # more is a violation already, and could overflow
            fails *= powers[t, unsigned(min(count, TABULATED - 1))]
        odds[i, 0], odds[i, 1] = 1 - fails, fails
        if parts.rules[i]["listed"]:
            key = 0
            for t in range(first, unsigned(parts.first[i + unsigned(1)])):
                key += flat[t] * index.salt[t]
            keys[i] = key
        elif fails > 0.9 or held >= TABULATED or parts.rules[i]["required"] > 1:
            odds[i, 0], odds[i, 1] = _odds_one_by_one(parts, signed(i), flat, working)
        broken += max(0, parts.rules[i]["least"] - held, held - most)
        broken += max(0, kinds - 1) * (1 - parts.rules[i]["mixing"])
    for i in range(unsigned(len(parts.rules) * (len(parts.listed.loss) > 0))):
        if parts.rules[i]["listed"]:  # in a loop of their own, these waits for memory overlap
            odds[i, 0], odds[i, 1] = odds_of(index, keys[i])
    return broken


@helper
def _odds_one_by_one(parts: Catalogue, i: int, flat: Ints, working: Floats) -> tuple[float, float]:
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
    over = 0.0
    for r in range(unsigned(len(used))):
        total = 0
        for t in range(unsigned(len(flat))):
            total += flat[t] * parts.use[t, r]
        for at in range(unsigned(len(extras.types))):
            t = unsigned(extras.types[at])
            total += extras.use[unsigned(extras.start[t] + min(flat[t], extras.last[t])), r]
        used[r] = total
        over += max(0, total - parts.limit[r]) / max(1, parts.limit[r])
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
