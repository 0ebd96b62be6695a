"""Each scheme's odds against another derivation, a simulation of the events, and RePyability."""

import heapq
import math
import random
import re
import tomllib
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import rapkit
import reference
from rapkit.formats.documents.schema import problem_from_document
from rapkit.model.parts.lives import Life
from rapkit.model.schemes.standby.convolution import weibull_sums

TIME, MISSIONS = 1000, 20_000
RATE = {"failure_rate": 8e-4}
WEIBULL = {"weibull_shape": 1.8, "weibull_scale": 900}
ERLANG = {"failure_rate": 3e-3, "erlang_shape": 3}
WARM = RATE | {"dormant_failure_rate": 3e-4}
MENDED = {"failure_rate": 0.02, "mttr": 20}


def single(parts, time=TIME, **keys):
    subsystem = {"components": parts if isinstance(parts, list) else [parts], **keys}
    document = {"mission_time": time, "max_components": 16, "subsystems": [subsystem]}
    return problem_from_document(document)


def evaluated(parts, row, time=TIME, **keys):
    return rapkit.evaluate(single(parts, time, **keys), [row])


@pytest.mark.parametrize("seed", range(60))
def test_exact_odds_and_tables_keep_their_digits(seed):
    rng = random.Random(seed)
    time = rng.choice((TIME, TIME, None))
    subsystem = reference.random_subsystem(rng, "a", time is not None)
    document = {"mission_time": time, "max_components": 5, "subsystems": [subsystem]}
    problem = problem_from_document(document)
    (table,) = rapkit.option_tables(problem, dominated=True).tables
    listed = dict(zip(map(tuple, table.counts.tolist()), -np.expm1(-table.loss), strict=True))
    accuracy = 1e-10 if problem.tolerance > 1e-12 else 2e-14
    for row, works, _ in reference.options(document, subsystem):
        expected = pytest.approx(float(1 - works), rel=accuracy, abs=1e-50)
        assert rapkit.evaluate(problem, [row]).unreliability == expected
        assert listed.pop(row) == expected
    assert not listed


def draw_life(rng, part):
    if "weibull_shape" in part:
        return rng.weibullvariate(part["weibull_scale"], part["weibull_shape"])
    return sum(rng.expovariate(part["failure_rate"]) for _ in range(part.get("erlang_shape", 1)))


def standby_lasts(rng, part, count, required=1, switch=1, switch_mission=1, **_):
    end, dormant = TIME * part.get("duty", 1), part.get("dormant_failure_rate")
    running = sorted(draw_life(rng, part) for _ in range(required))
    spoiled = [rng.expovariate(dormant) if dormant else math.inf for _ in range(count - required)]
    switch_lasts = rng.random() < switch_mission
    while (now := running[0]) < end:
        while spoiled and spoiled[-1] < now:
            spoiled.pop()
        if not spoiled or not switch_lasts or rng.random() > switch:
            return False
        spoiled.pop()
        heapq.heapreplace(running, now + draw_life(rng, part))
    return True


def agrees(outcomes, chance):
    return abs(np.mean(outcomes) - chance) < 4 * math.sqrt(chance * (1 - chance) / len(outcomes))


@pytest.mark.parametrize(
    ("part", "count", "keys"),
    [
        (RATE, 4, {"redundancy": "cold", "required": 2, "switch": 0.9}),
        (RATE | {"duty": 0.6}, 2, {"redundancy": "cold", "switch_mission": 0.8}),
        (ERLANG, 5, {"redundancy": "cold", "required": 3, "switch": 0.95}),
        (WEIBULL, 2, {"redundancy": "cold"}),
        (WEIBULL | {"weibull_shape": 0.6}, 6, {"redundancy": "cold", "required": 2, "switch": 0.9}),
        ({"weibull_shape": 8, "weibull_scale": 210}, 5, {"redundancy": "cold"}),
        (WARM, 5, {"redundancy": "warm", "required": 2, "switch": 0.85, "switch_mission": 0.9}),
    ],
)
def test_standby_against_a_simulation(part, count, keys):
    rng = random.Random(1)
    outcomes = [standby_lasts(rng, part, count, **keys) for _ in range(MISSIONS)]
    assert agrees(outcomes, evaluated(part, [count], **keys).reliability)


@pytest.mark.parametrize("keys", [{"required": 3}, {"demand": 7}])
def test_common_cause_and_capacity_against_a_simulation(keys):
    parts = [RATE | {"beta": 0.3, "capacity": 2}, {"failure_rate": 3e-4, "capacity": 3}]
    rng, row = random.Random(2), [4, 2]

    def lasts():
        delivered = 0
        for part, count in zip(parts, row, strict=True):
            rate, beta = part["failure_rate"], part.get("beta", 1e-99)
            shock = rng.expovariate(rate * beta)
            up = sum(min(shock, rng.expovariate(rate * (1 - beta))) > TIME for _ in range(count))
            delivered += up * (part["capacity"] if "demand" in keys else 1)
        return delivered >= sum(keys.values())

    assert agrees([lasts() for _ in range(MISSIONS)], evaluated(parts, row, **keys).reliability)


@pytest.mark.parametrize("redundancy", ["active", "cold", "warm"])
@pytest.mark.parametrize("crews", [1, 2, None])
def test_repair_against_a_simulation(redundancy, crews):
    rng, count, required, down, times = random.Random(3), 4, 2, 0, [0.0, 0.0]
    waiting = {"active": 0.02, "cold": 0, "warm": 0.008}[redundancy]
    for _ in range(40_000):
        clocks = [(0.02 if place < required else waiting, 1) for place in range(count - down)]
        clocks += [(1 / 20, -1)] * min(down, crews or count)
        wait, change = min((rng.expovariate(rate), change) for rate, change in clocks if rate)
        times[count - down >= required] += wait
        down += change
    keys = {"required": required, "redundancy": redundancy, "repair_crews": crews}
    solution = evaluated(MENDED | {"dormant_failure_rate": 0.008}, [count], None, **keys)
    assert solution.unreliability == pytest.approx(times[0] / sum(times), rel=0.08)


def test_against_repyability():
    peer = pytest.importorskip("repyability")
    from surpyval import Exponential, FixedEventProbability, Gamma, Weibull

    def own(*arguments, **keys):
        return pytest.approx(evaluated(*arguments, **keys).reliability, abs=2e-5)

    def figure(value):
        return float(np.ravel(value)[0])

    steady, worn = Exponential.from_params([8e-4]), Weibull.from_params([900, 1.8])
    for part, life in ((RATE, steady), (WEIBULL, worn), (ERLANG, Gamma.from_params([3, 3e-3]))):
        cold = peer.StandbyModel([life] * 3, switching_probability=0.9)
        assert figure(cold.sf(TIME)) == own(part, [3], redundancy="cold", switch=0.9)
    warm = peer.StandbyModel([steady] * 4, k=2, dormancy_factor=3 / 8)
    assert figure(warm.sf(TIME)) == own(WARM, [4], redundancy="warm", required=2)

    edges = [edge for unit in "abc" for edge in (("in", unit), (unit, "out"))]
    group = peer.CCFGroup(list("abc"), peer.BetaFactor(0.2, basis="rate"))
    shared = peer.NonRepairableRBD(edges, dict.fromkeys("abc", steady), ccf_groups=[group])
    assert figure(shared.sf(TIME)) == own(RATE | {"beta": 0.2}, [3])
    pumps = dict.fromkeys("abc", FixedEventProbability.from_params(0.1))
    flow = peer.NonRepairableRBD(edges, pumps, capacity={"a": 50, "b": 50, "c": 80})
    parts = [{"reliability": 0.9, "capacity": size} for size in (50, 80)]
    assert flow.capacity_distribution().meets(120) == own(parts, [2, 1], demand=120)

    unit = {"reliability": Exponential.from_params([0.02])}
    unit["repairability"] = Exponential.from_params([1 / 20])
    queue = peer.RepairableRBD(edges, dict.fromkeys("abc", unit), repair_crews=1)
    assert queue.mean_availability() == own(MENDED, [3], None, repair_crews=1)
    spares = {"a": unit | {"standby": {"units": 4, "k": 2, "dormancy_factor": 0.4}}}
    mended, keys = MENDED | {"dormant_failure_rate": 0.008}, {"redundancy": "warm", "required": 2}
    available = peer.RepairableRBD(edges[:2], spares).mean_availability()
    assert available == own(mended, [4], None, **keys)


@pytest.mark.parametrize(
    ("shape", "hazard"), [(0.1, 1.2), (0.5, 3), (1.5, 1e-12), (1.5, 9), (3.5, 0.02), (12, 1)]
)
def test_convolution_against_the_power_series(shape, hazard):
    found = weibull_sums(Life(Decimal(str(hazard)), shape=Decimal(str(shape))), 8)
    series = reference.weibull_sums(reference.real(shape), reference.real(hazard), 8)[1:]
    assert list(map(float, found)) == pytest.approx(list(map(float, series)), rel=1e-11, abs=0)


def test_the_two_rules_of_convolution_agree_where_they_meet():
    below, above = (
        weibull_sums(Life(Decimal(7 + d).exp(), shape=Decimal(5)), 8) for d in (-1e-13, 1e-13)
    )
    assert below != above
    assert list(map(float, below)) == pytest.approx(list(map(float, above)), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("part", "keys", "fails"),
    [
        ({"failure_rate": 1e-33}, {"redundancy": "cold"}, 1e-90 / 6),
        ({"failure_rate": 1e-33}, {"redundancy": "cold", "switch": 0.9}, 1e-31),
        ({"unreliability": 1e-40, "beta": 1e-9}, {}, 1e-49),
        ({"failure_rate": 1e-33, "dormant_failure_rate": 1e-33}, {"redundancy": "warm"}, 1e-90),
        (
            {"failure_rate": 1e-33, "dormant_failure_rate": 1},
            {"redundancy": "warm"},
            1e-30 * (1 - 1.5e-3),
        ),
        ({"failure_rate": 0}, {"redundancy": "cold", "switch": 0}, 0),
        ({"reliability": 0}, {"redundancy": "cold"}, 1),
        ({"reliability": 0, "beta": 1}, {}, 1),
        ({"mtbf": 1e-90}, {"redundancy": "cold"}, 1),
        ({"weibull_shape": 900, "weibull_scale": 1e90}, {"redundancy": "cold"}, 0),
        ({"weibull_shape": 900, "weibull_scale": 1e-90}, {"redundancy": "cold"}, 1),
    ],
)
def test_the_ends_of_the_scale(part, keys, fails):
    found = evaluated(part, [3], **keys).unreliability
    assert found == pytest.approx(fails, rel=1e-14, abs=1e-290)


def test_active_is_taken_on_a_tie_and_may_mix():
    parts = [RATE | {"dormant_failure_rate": 8e-4}, WARM]
    problem = single(parts, redundancy=["warm", "active"])
    found = [rapkit.evaluate(problem, [row]) for row in ([3, 0], [0, 1], [0, 2], [1, 1])]
    assert [s.strategies for s in found] == [("active",), ("active",), ("warm",), ("active",)]
    assert all(solution.feasible for solution in found)
    assert not evaluated(parts, [1, 1], redundancy="warm").feasible


def test_the_examples_in_the_docs():
    page = (Path(__file__).parents[3] / "docs" / "models.md").read_text("utf-8")
    units = [
        ("", part, 1, figure) for part, figure in re.findall(r"`([^`]*)` \| (0\.\d{6}) ", page)
    ]
    groups = re.findall(r"`([^`]*)` \| `([^`]*)` \| (\d) \| (0\.\d{6}) ", page)
    assert (len(units), len(groups)) == (6, 9)
    for keys, part, count, figure in units + groups:
        given = tomllib.loads(f"keys = {{{keys}}}\npart = {{{part}}}")
        time = None if "mttr" in part or "availability" in part else TIME
        assert (
            f"{evaluated(given['part'], [int(count)], time, **given['keys']).reliability:.6f}"
            == figure
        )
