"""The network engine against brute force, as a whole and one method at a time."""

import math
import os
import random
from fractions import Fraction
from pathlib import Path

import pytest

import brute
import rapkit
from rapkit.brb import memory
from rapkit.brb.network import best_first, engine, state
from rapkit.brb.search import Search
from rapkit.instances.generator import generate
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.structure.diagram import build_diagram
from rapkit.options.catalogue import pack

ROOT = Path(__file__).parents[3]
SEEDS = range(int(os.environ.get("RAPKIT_NETWORK_SEEDS", "40")))  # more, for a long run
NO_OPTION_FITS = (139, 280)  # seeds where each option of a subsystem breaks one limit or another
METHODS = ("all", "depth first", "best first")


def random_paths(seed, size):
    rng, names = random.Random(seed), [f"s{i}" for i in range(size)]
    while True:
        drawn = {frozenset(rng.sample(names, rng.randint(1, size - 1))) for _ in range(size)}
        paths = [path for path in drawn if not any(other < path for other in drawn)]
        if len(frozenset().union(*paths)) == size:
            return sorted(map(sorted, paths))


def use_only(method, monkeypatch):
    """Leave one method to find the optimum by itself, so that a wrong bound loses it."""
    if method == "all":
        return
    monkeypatch.setattr(state, "EXCHANGE_WORK", 0)
    monkeypatch.setattr(best_first.BestFirst, "_round", lambda *_: None)
    monkeypatch.setattr(engine, "QUICK_WORK", 0)
    if method == "depth first":
        monkeypatch.setattr(best_first.BestFirst, "lower_bounds", lambda _: iter(()))
        return

    def until_best_first_can_start(shared, prices):
        inner = state.DepthFirst(shared, shared.net, prices, 64)
        while shared.cutoff >= math.log(2):
            inner.advance(1)
            yield math.inf if inner.finished else 0.0

    monkeypatch.setattr(best_first, "SMALL_NODE_DIGITS", 0)
    monkeypatch.setattr(engine, "bounds_by_restarts", until_best_first_can_start)


@pytest.mark.filterwarnings("ignore:no design reaches R_LB")
@pytest.mark.parametrize("seed", sorted({*SEEDS, *NO_OPTION_FITS}))
def test_random_structures_agree_with_brute_force(seed, monkeypatch):
    size = 2 + seed % 4
    problem = brute.random_problem(seed, size=size, rules=seed % 3, paths=random_paths(seed, size))
    designs = brute.feasible_designs(problem)
    for method in METHODS:
        with monkeypatch.context() as patch:
            use_only(method, patch)
            for question, settings in brute.questions(problem, designs, seed):
                brute.check_result(rapkit.solve(question, **settings), designs)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_the_methods_agree_on_meshes(seed, monkeypatch):
    rng = random.Random(seed)
    problem = generate(
        rng.randint(8, 10),
        structure=rng.choice(("ladder", "grid")),
        resources=1 + seed % 4,
        types=rng.randint(2, 3),
        decimals=rng.choice((0, 2)),
        tightness=rng.uniform(0.9, 2),
        identical=seed % 5 == 0,
        max_components=rng.randint(2, 4),
        seed=seed,
    )
    with monkeypatch.context() as patch:
        patch.setattr(engine, "QUICK_WORK", 10**12)  # the budget bound alone
        patch.setattr(engine, "affordable_cells", lambda *_: 1000)
        expected = rapkit.solve(problem)
    for method in METHODS:
        with monkeypatch.context() as patch:
            use_only(method, patch)
            result = rapkit.solve(problem)
        assert result.status == expected.status != "feasible"
        if result.solution:
            unreliability = expected.solution.unreliability
            assert result.solution.unreliability == pytest.approx(unreliability, rel=1e-12, abs=0)


def bridge(reliabilities, limit):
    subsystems = [
        rapkit.Subsystem(name, [rapkit.Component("part", r, {"cost": 1 + i % 3})])
        for i, (name, r) in enumerate(zip("abcde", reliabilities, strict=True))
    ]
    paths = [list(path) for path in ("ab", "cd", "aed", "ceb")]
    return rapkit.Problem(subsystems, limit, paths=paths, max_components=3)


@pytest.mark.parametrize("limit", [{}, {"cost": 9}, {"cost": 14}, {"cost": 19}])
@pytest.mark.parametrize(
    "reliabilities",
    [
        ("0.7", "0.85", "0.75", "0.8", "0.9"),
        ("0.9999", "0.99993", "0.99997", "0.9998", "0.99"),  # unreliabilities near 1e-18
        ("1e-9", "3e-9", "2e-9", "1e-9", "0.5"),  # and reliabilities
    ],
)
def test_the_bridge_against_its_closed_form(reliabilities, limit):
    def closed_form(counts):
        rows = zip(reliabilities, counts, strict=True)
        a, b, c, d, e = (1 - (1 - Fraction(r)) ** count for r, (count,) in rows)
        return e * (a + c - a * c) * (b + d - b * d) + (1 - e) * (a * b + c * d - a * b * c * d)

    problem = bridge(reliabilities, limit)
    best = max(closed_form(counts) for _, _, counts in brute.feasible_designs(problem))
    result = rapkit.solve(problem)
    assert result.status == "optimal"
    assert best - closed_form(result.solution.counts) <= min(best, 1 - best) * brute.TOLERANCE
    assert len(result.stages) == 5
    assert all(stage.before >= stage.after for stage in result.stages)


@pytest.mark.parametrize("seed", range(4))
def test_one_path_agrees_with_the_series_engine(seed):
    problem = generate(10, seed=seed, max_components=4)
    search = Search(Watch(), 2**28)
    engine.search_network(build_diagram([range(10)], range(10)), pack(problem).catalogue, search)
    assert search.proven
    expected = rapkit.solve(problem).solution
    assert -math.expm1(-search.loss) == pytest.approx(expected.unreliability, rel=1e-12)
    as_path = problem.replace(paths=[[subsystem.name for subsystem in problem.subsystems]])
    assert rapkit.solve(as_path).solution.counts == expected.counts


class FailingWatch(Watch):
    """Raises an error at a given check, as the deadline or Ctrl-C would."""

    def __init__(self, checks, error):
        super().__init__()
        self.checks, self.error = checks, error

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise self.error


@pytest.fixture(scope="module")
def ladder():
    problem = generate(14, structure="ladder", seed=1)
    search = Search(Watch(), 2**28)
    engine.search_network(problem.diagram, pack(problem).catalogue, search)
    assert search.proven
    return problem, search.loss


@pytest.mark.parametrize("error", [Stopped("time"), KeyboardInterrupt()])
@pytest.mark.parametrize("checks", [40, 60, 100, 200, 400])
def test_a_stop_leaves_a_design_and_a_valid_lower_bound(ladder, checks, error):
    problem, optimum = ladder
    packed, search = pack(problem), Search(FailingWatch(checks, error), 2**28)
    with pytest.raises(type(error)):
        engine.search_network(problem.diagram, packed.catalogue, search)
    solution = rapkit.evaluate(problem, packed.nested(search.best))
    assert solution.feasible
    assert solution.unreliability == pytest.approx(-math.expm1(-search.loss), rel=1e-13, abs=0)
    assert 0 < search.floor <= optimum


@pytest.mark.parametrize("max_bytes", [2**20, memory.LEAST])
def test_little_memory_does_not_change_the_answer(max_bytes):
    problem = generate(11, structure="ladder", seed=2, max_components=4)
    search = Search(Watch(), max_bytes)
    engine.search_network(problem.diagram, pack(problem).catalogue, search)
    expected = rapkit.solve(problem).solution.unreliability
    assert search.proven
    assert -math.expm1(-search.loss) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(("factor", "effect"), [(1 + 1e-11, "ruled out"), (0.9, "repeated")])
def test_r_lb_never_changes_the_answer(ladder, factor, effect, monkeypatch):
    problem, optimum = ladder
    use_only("depth first", monkeypatch)
    search = Search(Watch(), 2**28, hint=optimum * factor)
    engine.search_network(problem.diagram, pack(problem).catalogue, search)
    assert search.proven
    assert search.loss == pytest.approx(optimum, rel=1e-12, abs=0)
    assert effect in search.hint_effect


def test_the_example():
    problem = rapkit.load(ROOT / "examples" / "bridge.toml").replace(max_components=2)
    assert len(problem.paths) == 4
    brute.check_result(rapkit.solve(problem), brute.feasible_designs(problem))


def test_published_optima(shared):
    folder = shared / "networks"
    for row in (folder / "optima.csv").read_text().splitlines()[1::3]:
        file, structure, reliability = row.split(",")[:3]
        result = rapkit.solve(rapkit.load(folder / "instances" / file, structure=structure))
        assert result.status == "optimal"
        assert result.solution.reliability == pytest.approx(float(reliability), abs=1e-10)
