"""Simulated annealing, so that a search that cannot finish still ends with a good design.

The limits are replaced by prices and a penalty, so it may pass through designs that do not fit.
Each step draws one subsystem's option anew, the better ones being the likelier. It proves nothing.
"""

import math

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network, sweep_down, sweep_up
from rapkit.kernels.jit import helper, inlined, kernel, signed, unsigned
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED

# An energy is the log of the unreliability, plus the price of passing the limits and its square.
HOT, COLD = 0.1, 0.01  # the temperature falls from one to the other
MILD, STRICT = 0.05, 2.0  # while the weight of the square rises
UNLIKELY = 10.0  # temperatures above the least energy: such an option is never drawn


@kernel
def anneal(net: Network, start: Ints, work: int, seed: int, meter: Ints) -> Ints:
    """The best design that fits among those met in about so much work, from one that fits."""
    design, best, least, depth = start.copy(), start.copy(), math.inf, len(start)
    odds, conditional = np.empty((depth, 2)), np.empty((depth, 2))
    value, energies, terminals = np.empty(len(net.links)), np.empty(len(net.odds)), np.zeros(2)
    over, prices, random = net.spare.copy(), np.empty(len(net.spare)), np.full(1, seed)
    terminals[FAILED], level = 1.0, 0
    for r in range(len(over)):
        over[r], prices[r] = -net.spare[r], 10 / (net.spare[r] + 1) / len(over)
        for row in design:
            over[r] += net.extra[row, r]
    while meter[SPENT] < work and not halted(meter):
        level = (level + 1) % depth
        first, end, held = net.options[level], net.options[level + 1], design[level]
        meter[SPENT] += 1 + len(value) // 8 + (end - first) // 3
        for other in range(depth):
            odds[other, UP] = net.odds[design[other], UP]
            odds[other, DOWN] = net.odds[design[other], DOWN]
        sweep_down(net, odds, value)
        sweep_up(net, odds, terminals, value, conditional)
        done = meter[SPENT] / work
        temperature, weight = HOT * (COLD / HOT) ** done, MILD * (STRICT / MILD) ** done
        # Options come most reliable first, so the last log taken is a floor for the next.
        floor, lowest = -math.inf, math.inf
        for row in range(first, end):
            fails = net.odds[row, UP] * conditional[level, UP]
            fails += net.odds[row, DOWN] * conditional[level, DOWN]
            penalty, fits = 0.0, True
            for r in range(len(over)):
                excess = over[r] + net.extra[row, r] - net.extra[held, r]
                penalty += prices[r] * excess * (1 + weight * prices[r] * excess)
                fits &= excess <= 0
            if floor + penalty < lowest + UNLIKELY * temperature:
                floor = math.log(fails + 1e-300)
            energies[row] = floor + penalty
            lowest = min(lowest, energies[row])
            if fits and fails < least:
                least = fails
                for other in range(depth):
                    best[other] = row if other == level else design[other]
        design[level] = first + _draw(energies[first:end], lowest, temperature, random)
        for r in range(len(over)):  # a price rises while its limit is passed, and falls while not
            over[r] += net.extra[design[level], r] - net.extra[held, r]
            whole = net.spare[r] + 1
            price = prices[r] * math.exp(min(over[r] / whole / depth, 0.05))
            prices[r] = min(max(price, 0.1 / whole), 1e4 / whole)
    return best


@helper
def _draw(energies: Floats, lowest: float, temperature: float, random: Ints) -> int:
    """A place, with chances by Boltzmann's law. The energies are overwritten."""
    total = 0.0
    for place in range(len(energies)):
        above = (energies[place] - lowest) / temperature
        total += math.exp(-above) if above < UNLIKELY else 0.0
        energies[place] = total
    drawn, place = total * _uniform(random), 0
    while place < len(energies) - 1 and energies[place] <= drawn:
        place += 1
    return place


@inlined
def _uniform(state: Ints) -> float:
    """Between 0 and 1, by a linear congruential generator with Knuth's constants."""
    code = unsigned(state[0]) * unsigned(6364136223846793005) + unsigned(1442695040888963407)
    state[0] = signed(code)
    return (code >> unsigned(11)) / 2.0**53
