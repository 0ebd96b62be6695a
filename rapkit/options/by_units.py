"""The options of active units of which a few must work: depth first, a unit at a time."""

import math
from typing import Any

from rapkit.kernels.jit import helper, inlined
from rapkit.kernels.odds import add_component, loss_of
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.workspace import NO_ROOM, Query, Walk

SPARED, SHOCKED = 0, 1  # without and with the shock of the type added last
LONG_PRODUCT = 500  # factors; each adds its rounding, so a longer one is found from logarithms


@inlined
def _rank_types(parts: Catalogue, walk: Walk, i: int, prices: Floats) -> int:
    """Sort the types in stock, and sum up each tail of that order.

    If one unit must work, the best buy comes first. If more must, the most reliable does, since the
    bound below is weak where stronger units are still to come.
    """
    first, ranked, kinds = parts.first[i], walk.ranked, 0
    for t in range(first, parts.first[i + 1]):
        if not walk.stock[t]:
            continue
        price = 0.0
        for r in range(len(prices)):
            price += prices[r] * parts.use[t, r]
        key, at = (price + 1e-305) / max(walk.strength[t], 1e-100), kinds
        if parts.rules[i]["required"] > 1:
            key = -walk.strength[t]
        while at > 0 and ranked[at - 1]["ratio"] > key:
            moved, own = ranked[at - 1], ranked[at]
            own["kind"], own["price"], own["ratio"] = moved["kind"], moved["price"], moved["ratio"]
            at -= 1
        ranked[at]["kind"], ranked[at]["price"], ranked[at]["ratio"] = t - first, price, key
        kinds += 1
    strongest, cheapest, ratio = 0.0, math.inf, math.inf
    for at in range(kinds - 1, -1, -1):
        tail = ranked[at]
        strength = walk.strength[first + tail["kind"]]
        tail["strongest"] = strongest = max(strongest, strength)
        tail["cheapest"] = cheapest = min(cheapest, tail["price"])
        tail["ratio"] = ratio = min(ratio, (tail["price"] + 1e-305) / max(strength, 1e-100))
        tail["log_ratio"], tail["free"] = math.log(ratio), cheapest / ratio
        tail["free_fails"] = math.exp(-tail["free"])
    return kinds


@inlined
def _least_value_with_more(step: Any, tail: Any, left: int, required: int) -> float:
    """A bound on the value of any option made by adding 1 to `left` units from a tail.

    Safe because loss is at least unreliability; added units of total strength x all fail with
    chance exp(-x); and they cost at least `ratio` times x, and at least `cheapest`. This is the
    least of that convex sum over x. Until k - 1 units are held, the next ones only cost: the
    subsystem fails if all the others do. They are no weaker than the mean of those others.
    """
    idle = max(0, required - 1 - step["held"])
    most, best = tail["strongest"] * (left - idle), -step["strength"] - tail["log_ratio"]
    bound: float = step["cost"] + idle * tail["cheapest"]
    if most < max(best, tail["free"]):
        bound += step["fails"] * math.exp(-most) + max(tail["ratio"] * most, tail["cheapest"])
    elif best <= tail["free"]:
        bound += step["fails"] * tail["free_fails"] + tail["cheapest"]
    else:
        bound += tail["ratio"] * (1 + best)
    if idle:
        ratio = tail["ratio"] * left / (left - idle) * (1 - 1e-15)
        strength = min(max(0.0, -math.log(ratio)), most)
        bound = max(bound, step["cost"] + math.exp(-strength) + ratio * strength)
    return float(bound)


@inlined
def _add_unit(parts: Catalogue, walk: Walk, t: int, depth: int, required: int) -> None:
    """Work out the chances of the step at `depth`, which has gained a unit of type t.

    A shock fails all the units of that type, and so leaves the chances of the step before.
    """
    step, before = walk.steps[depth], walk.working[depth - 1, SHOCKED]
    spared, shocked = walk.working[depth, SPARED], walk.working[depth, SHOCKED]
    for count in range(required + 1 if step["count"] == 1 else 0):
        spared[count] = before[count]
    spared[required] += add_component(spared, required, parts.works[t], parts.fails[t])
    fails = 0.0
    for count in range(required + 1):
        shocked[count] = parts.shocks[t, 0] * before[count] + parts.shocks[t, 1] * spared[count]
        fails += shocked[count] * (count < required)
    step["works"], step["fails"] = shocked[required], fails
    step["strength"] = loss_of(fails, shocked[required])


@helper
def walk_by_units(
    parts: Catalogue,
    walk: Walk,
    prices: Floats,
    query: Query,
    found: OptionTable,
    row: int,
    meter: Ints,
) -> int:
    i, threshold, max_loss, only_best = query
    first, rule, kinds = parts.first[i], parts.rules[i], _rank_types(parts, walk, i, prices)
    steps, used, ranked, depth, end = walk.steps, walk.used, walk.ranked, 0, row
    step, required, is_simple = steps[0], rule["required"], rule["required"] == 1
    for t in range(first, parts.first[i + 1]):
        is_simple &= parts.shocks[t, 0] == 0
    for count in range(required + 1):
        walk.working[0, SHOCKED, count] = count == 0
    step["held"] = step["next"] = 0
    step["cost"], step["strength"], step["works"], step["fails"] = 0.0, 0.0, 0.0, 1.0
    for r in range(len(prices)):
        used[0, r] = 0
    while not halted(meter):
        meter[SPENT] += 1
        step = steps[depth]
        left, at = rule["most"] - step["held"], step["next"]
        if left == 0 or (step["fails"] == 0 and step["held"] >= rule["least"]):
            depth -= 1
            continue
        if at < kinds and _least_value_with_more(step, ranked[at], left, required) < threshold:
            step["next"] += 1
            depth += 1
            steps[depth] = step
            step = steps[depth]
            step["position"], step["count"] = at, 0
            for r in range(len(prices)):
                used[depth, r] = used[depth - 1, r]
        elif depth == 0:
            break
        elif _least_value_with_more(step, ranked[step["position"]], left, required) >= threshold:
            depth -= 1
            continue
        at = step["position"]
        t = first + ranked[at]["kind"]
        fits = step["count"] < walk.stock[t]
        for r in range(len(prices)):
            used[depth, r] += parts.use[t, r]
            fits &= used[depth, r] <= walk.room[i, r]
        if not fits:
            depth -= 1
            continue
        step["count"] += 1
        step["held"] += 1
        step["next"] = at + 1 if rule["mixing"] else kinds
        step["cost"] += ranked[at]["price"]
        if not is_simple:
            _add_unit(parts, walk, t, depth, required)
            meter[SPENT] += 1 + required // 4
        else:
            step["works"] += step["fails"] * parts.works[t]
            step["fails"] *= parts.fails[t]
            step["strength"] = steps[depth - 1]["strength"] + step["count"] * walk.strength[t]
            if step["held"] > LONG_PRODUCT:
                step["works"] = -math.expm1(-step["strength"])
                step["fails"] = math.exp(-step["strength"])
        if step["held"] < rule["least"] or step["fails"] + step["cost"] >= threshold:
            continue
        loss = loss_of(step["works"], step["fails"])
        if loss + step["cost"] >= threshold or loss > max_loss:
            continue
        if only_best:
            threshold, end = loss + step["cost"], row
        if end == len(found.loss):
            return NO_ROOM
        found.loss[end] = loss
        for kind in range(len(ranked)):
            found.counts[end, kind] = 0
        for level in range(1, depth + 1):
            found.counts[end, ranked[steps[level]["position"]]["kind"]] = steps[level]["count"]
        for r in range(len(prices)):
            found.use[end, r] = used[depth, r]
        end += 1
    return end
