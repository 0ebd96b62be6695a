import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import brute
import exhaustive
import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.brb import search
from rapkit.brb.sums.depth_first import proving
from rapkit.checker.system import loss_between


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.jsonl"


def steps_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def rewrite(path, steps):
    path.write_text("".join(f"{json.dumps(step)}\n" for step in steps))


def test_losses_are_rounded_outward():
    for works in (Fraction(1, 2), Fraction(1, 10**30), 1 - Fraction(1, 10**70)):
        scale = 10**100
        low, high = loss_between(works, scale)
        halvings = (1 / works).numerator.bit_length() - (1 / works).denominator.bit_length()
        # ln x = 2 artanh((x - 1) / (x + 1)), summed in fractions
        logs = [
            2 * sum(((x - 1) / (x + 1)) ** n / n for n in range(1, 260, 2))
            for x in (1 / works / 2**halvings, Fraction(2))
        ]
        assert (
            low <= (logs[0] + halvings * logs[1]) * scale <= high <= low * (1 + Fraction(1, 10**25))
        )


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_true_claims_verify(first, path):
    claims = set()
    for seed in range(first, first + 40):
        problem = brute.random_problem(seed, rules=seed % 2)
        for question, settings in brute.questions(problem, brute.feasible_designs(problem), seed):
            if settings:
                continue
            try:
                rapkit.solve(question, proof=path)
            except rapkit.Unsupported as error:
                assert "too many digits" in str(error)  # noqa: PT017
                continue
            verification = rapkit.verify(question, path)
            # A target within 1e-38 of a design's reliability is past the checker's digits.
            assert verification or len(str(brute.fraction(question.target or 0))) > 70, seed
            claims.add(verification.claim)
    assert claims >= {"optimal", "cheapest", "infeasible"}


def altered(steps, rng, designs):
    """The proof with one seeded change."""
    steps, at = json.loads(json.dumps(steps)), rng.randrange(1, len(steps))
    step = steps[at]
    key = rng.choice([*step, "drop", "swap", "nothing"])
    if key == "drop":
        del steps[at]
    elif key == "swap":
        steps.insert(rng.randrange(1, len(steps)), steps.pop(at))
    elif key == "prices":
        step[key] = [price * rng.choice((0, 0.5, 1.01, 30, -1)) for price in step[key]]
    elif key == "group":
        del step[key]
    elif key == "copies":
        step[key] = [rng.randint(0, step[key][0]), step[key][1] + rng.randint(0, 2)]
    elif key != "nothing":
        step[key] = [item for item in step[key] if rng.random() < 0.6]
    steps[0]["counts"] = rng.choice([steps[0]["counts"], None, *rng.choices(designs, k=4)])
    return steps


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_no_false_claim_verifies(first, path):
    refused = 0
    for seed in range(first, first + 20):
        rng, (asked, *others) = random.Random(seed), exhaustive.questions(seed, 3)
        rapkit.solve(asked[0], proof=path)
        assert rapkit.verify(asked[0], path)
        steps, (_, designs) = steps_of(path), exhaustive.all_designs(asked[0])
        runners_up = sorted(designs, key=designs.get)[::-1]
        runners_up = [c for c in runners_up[:400] if rapkit.evaluate(asked[0], c).feasible][:4]
        for _ in range(25):
            problem, is_right = rng.choice([asked, asked, *others])
            rewrite(path, changed := altered(steps, rng, runners_up or [*designs]))
            if not rapkit.verify(problem, path):
                refused += 1
                continue
            counts = changed[0]["counts"]
            solution = counts and rapkit.evaluate(problem, counts)
            assert is_right(
                rapkit.Result(problem, "optimal" if counts else "infeasible", solution, "", 0)
            )
    assert refused > 250


SHAPES = {
    "plant": {"subsystems": 12, "family": "plant", "resources": 3, "max_components": 4},
    "copies": {
        "subsystems": 60,
        "identical": True,
        "resources": 3,
        "decimals": 2,
        "max_components": 5,
    },
    "bank": {"subsystems": 3, "family": "bank", "required": 12},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_line_of_a_tree_is_needed(shape, path):
    problem = rapkit.generate(**SHAPES[shape], seed=1)
    rapkit.solve(problem, proof=path)
    assert rapkit.verify(problem, path).claim == "optimal"
    steps = steps_of(path)
    assert any("group" in step for step in steps)
    for at in (1, 2, len(steps) // 2, len(steps) - 1):
        rewrite(path, steps[:at] + steps[at + 1 :])
        assert "line" in rapkit.verify(problem, path).message


@pytest.mark.parametrize(
    "keys",
    [
        {"mtbf": 900, "mttr": 70},
        {"failure_rate": 0.002, "duty": 0.5},
        {"weibull_shape": 1.8, "weibull_scale": 300},
        {"reliability": 0.9, "capacity": 40, "running_uses": {"cost": 0.5}},
    ],
)
def test_other_active_models(keys, path):
    parts = [
        Component("a", uses={"cost": 3}, **keys),
        Component("b", uses={"cost": 4}, **keys, stock=1),
    ]
    demand = 100 if "capacity" in keys else None
    subsystems = [
        Subsystem(name, parts[:kinds], demand=demand) for name, kinds in (("x", 1), ("y", 2))
    ]
    time = None if "mttr" in keys else 100
    problem = Problem(subsystems, {"cost": 29, "components": 8}, mission_time=time)
    best = rapkit.solve(problem, proof=path)
    assert best.solution.reliability > 0.5
    assert rapkit.verify(problem, path)
    assert not rapkit.verify(problem.replace(limits={"cost": 40, "components": 10}), path)


def test_a_broken_pruning_rule_is_caught(path, monkeypatch):
    problem = rapkit.load("fyffe-191")
    optimum = rapkit.solve(problem).solution
    monkeypatch.setattr(search, "TIE", 0.9)  # it prunes whatever is not ten times as good
    monkeypatch.setattr(search, "PROVEN", 0.95)
    wrong = rapkit.solve(problem, proof=path)
    assert wrong.status == "optimal"
    assert wrong.solution.reliability < optimum.reliability
    assert not rapkit.verify(problem, path)


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b"[" * 10**6,
        b"9" * 2**25,
        b"\xff\xfe",
        b'{"proof":1,"resources":["cost","weight"],"counts":[[1e999]]}',
    ],
    ids=["empty", "deep", "huge", "binary", "infinite"],
)
def test_files_that_are_no_proof(text, path):
    path.write_bytes(text)
    assert "line 1" in rapkit.verify("fyffe-191", path).message


def test_an_endless_tree_is_refused(path, monkeypatch):
    monkeypatch.setattr("rapkit.checker.proof.DEEPEST", 50)
    problem = rapkit.generate(2, types=1)
    rapkit.solve(problem, proof=path)
    deeper = {"prices": [0, 0], "copies": [1, 1], "group": 0, "part": []}
    rewrite(
        path,
        [step for step in steps_of(path)[:-1] if "group" not in step and "copies" not in step]
        + [deeper] * 60,
    )
    assert "deep" in rapkit.verify(problem, path).message


def test_what_is_not_covered_is_refused_before_the_solve(path, monkeypatch):
    monkeypatch.setattr("rapkit.questions.solving.run_solver", None)
    cold = Subsystem("x", [Component("a", 0.9, {"cost": 1})], redundancy="cold")
    for problem, why in (
        (Problem([cold], {"cost": 3}), "redundancy"),
        (rapkit.generate(5, structure="ladder"), "edges"),
        (rapkit.generate(5, types=30), "options"),
        ("rrap-series", "formulas"),
    ):
        with pytest.raises(rapkit.Unsupported, match=why):
            rapkit.solve(problem, proof=path)


def test_a_stopped_proof_leaves_no_file(path, monkeypatch):
    def stop(*_):
        raise proving.Watch(0).check()

    monkeypatch.setattr(proving, "new_tree", stop)
    result = rapkit.solve("fyffe-191", proof=path)
    assert (result.status, path.exists()) == ("optimal", False)
    assert "time limit" in result.notes[-1]


def test_the_commands(command, path):
    assert command("solve", "fyffe-191", "--proof", path).returncode == 0
    assert steps_of(path)[0]["counts"][0] == [0, 0, 3, 0]
    assert command("verify", "fyffe-190", path).returncode == 1
    assert command("verify", "fyffe-191", "missing").returncode == 2
    script = "import sys, rapkit; sys.modules['numba'] = None; assert rapkit.verify(*sys.argv[1:])"
    subprocess.run([sys.executable, "-c", script, "fyffe-191", path], check=True)


def test_a_life_that_cannot_end(path):
    parts = [Component("a", failure_rate=0, uses={"cost": 1})]
    problem = Problem([Subsystem("x", parts)], {"cost": 2}, mission_time=10)
    rapkit.solve(problem, proof=path)
    assert rapkit.verify(problem, path)


def test_an_uncapped_target(path):
    cheap = Subsystem("b", [Component(1, 0.9, {"cost": 1}), Component(2, 0.95, {"cost": 2})])
    question = {"max_components": "none", "target": 0.995, "minimize": "cost"}
    rapkit.solve(problem := Problem([cheap], **question), proof=path)
    assert rapkit.verify(problem, path).claim == "cheapest"
    header, prices, *_ = steps_of(path)
    for counts in ([[10**6, 0]], None):
        rewrite(path, [header | {"counts": counts}, prices])
        assert not rapkit.verify(problem, path)
    dear = Subsystem("a", [Component(1, 0.9, {"cost": 10_000})])
    assert "Set a cap" in rapkit.solve(Problem([dear, cheap], **question), proof=path).notes[-1]


def test_an_interrupted_proof_keeps_the_result(path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(proving, "new_tree", interrupt)
    assert rapkit.solve("fyffe-191", proof=path).status == "optimal"
