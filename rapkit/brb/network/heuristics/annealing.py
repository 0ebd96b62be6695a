"""Simulated annealing, so that a search that cannot finish still ends with a good design.

The limits are replaced by prices and a penalty, so it may pass through designs that do not fit.
Each step draws one subsystem's option anew, the better ones being the likelier. It proves nothing.
"""

import math

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network, sweep_up
from rapkit.kernels.jit import helper, inlined, kernel, signed, unsigned
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, ROOT

# An energy is the log of the unreliability, plus the price of passing the limits and its square.
HOT, COLD = 0.6, 0.002  # the temperature falls from one to the other
MILD, STRICT = 0.002, 5.0  # while the weight of the square rises
UNLIKELY = 8.0  # temperatures above the least energy: such an option is never drawn


@kernel
def anneal(net: Network, start: Ints, passes: int, seed: int, meter: Ints) -> Ints:
    """The best design that fits among those met in so many passes over the levels, or `start`."""
    design, best, least, depth = start.copy(), start.copy(), math.inf, len(start)
    odds, unused, terminals = np.empty((depth, 2)), np.empty((depth, 2)), np.zeros(2)
    value, reach = np.zeros(len(net.links)), np.empty(len(net.links))
    energies, random = np.empty(len(net.odds)), np.full(1, seed)
    over, prices, terminals[FAILED] = net.spare.copy(), np.empty(len(net.spare)), 1.0
    for r in range(len(over)):
        over[r], prices[r] = -net.spare[r], 10 / (net.spare[r] + 1) / len(over)
        for row in design:
            over[r] += net.extra[row, r]
    for done in range(passes):
        meter[SPENT] += 1 + len(value) // 4 + len(energies) // 6
        if halted(meter):
            break
        temperature = HOT * (COLD / HOT) ** (done / passes)
        weight = MILD * (STRICT / MILD) ** (done / passes)
        for level in range(depth):
            odds[level, UP] = net.odds[design[level], UP]
            odds[level, DOWN] = net.odds[design[level], DOWN]
        # A node's value depends on the levels below it alone, so it holds until its own turn.
        sweep_up(net, odds, terminals, value, unused)
        for node in range(len(reach)):
            reach[node] = node == ROOT
        for level in range(depth):
            nodes, following = range(net.nodes[level], net.nodes[level + 1]), net.nodes[level + 1]
            first, end, held = net.options[level], net.options[level + 1], design[level]
            if_up, if_down, floor, lowest, cheapest = 0.0, 0.0, -math.inf, math.inf, math.inf
            for node in nodes:
                if_up += reach[node] * value[following + net.links[node, UP]]
                if_down += reach[node] * value[following + net.links[node, DOWN]]
            for row in range(first, end):
                fails = net.odds[row, UP] * if_up + net.odds[row, DOWN] * if_down
                penalty, fits, energies[row] = 0.0, True, math.inf
                for r in range(len(over)):
                    excess = over[r] + net.extra[row, r] - net.extra[held, r]
                    penalty += prices[r] * excess * (1 + weight * prices[r] * excess)
                    fits &= excess <= 0
                # Options come most reliable first, so the last log taken is a floor for the next.
                if penalty < cheapest and floor + penalty < lowest + UNLIKELY * temperature:
                    floor, cheapest = math.log(fails + 1e-300), penalty
                    energies[row], lowest = floor + penalty, min(lowest, floor + penalty)
                if fits and fails < least:
                    least = fails
                    for other in range(depth):
                        best[other] = row if other == level else design[other]
            design[level] = row = first + _draw(energies[first:end], lowest, temperature, random)
            for r in range(len(over)):
                over[r] += net.extra[row, r] - net.extra[held, r]
            for node in nodes:
                reach[following + net.links[node, UP]] += reach[node] * net.odds[row, UP]
                reach[following + net.links[node, DOWN]] += reach[node] * net.odds[row, DOWN]
        for r in range(len(over)):  # a price rises while its limit is passed, and falls while not
            whole = net.spare[r] + 1
            price = prices[r] * math.exp(8 * max(min(over[r] / whole, 0.05), -0.1))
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
