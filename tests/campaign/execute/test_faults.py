"""One comparison of solvers that go wrong, through the command line."""

import json
import os
import sys

import pytest

import rapkit
from campaign_help import FAULTY, alive, lines, spec, start
from rapkit.campaign.execute import tasks
from rapkit.solvers.processes import command_line

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the faults use the C library")

FAULTS = {
    "raises": ("error", "ValueError: no luck (faulty_solvers.py, line"),
    "segfaults": ("error", "crashed with SIGSEGV"),
    "exits": ("error", "called exit"),
    "exits_at_once": ("error", "exit status 7"),
    "raises_an_interrupt": ("error", "KeyboardInterrupt"),
    "changes_its_input": ("error", "changed the problem"),
    "wrong_shape": ("error", "wrong shape"),
    "returns_count[count='nan']": ("error", "count nan"),
    "returns_count[count=-1]": ("error", "count -1"),
    "returns_count[count=1.5]": ("error", "count 1.5"),
    "too_heavy": ("infeasible", "over the limit"),
    "says_nothing": ("no-answer", "no feasible design"),
    "declines": ("unsupported", "it only does bridges"),
    "answers_late": ("timeout", "time limit of 0.5 s"),
    "hangs_in_native_code": ("timeout", "time limit of 0.5 s"),
}
ONES = [[1] + [0] * (len(s.components) - 1) for s in rapkit.load("fyffe-191").subsystems]


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    log = tmp_path_factory.mktemp("faults") / "pids"
    names = ["prints", *FAULTS, "lies", "never_looks_at_the_budget", "sample"]
    specs = {name: f"{FAULTY}:{name}" for name in names}
    specs["hangs_in_native_code"] = spec("hangs_in_native_code", log=str(log))
    flags = "--runs 1 --time-limit 0.5 --evaluations 100 --jobs 1 --no-r-lb-trials --json"
    process = start(
        "compare", "fyffe-191", *flags.split(), *(f"--solver={s}" for s in specs.values())
    )
    out, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    runs = {run["solver"]: run for run in json.loads(out)["runs"]}
    return {name: runs[typed] for name, typed in specs.items()} | {"pids": lines(log)[0].split()}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_gets_its_verdict_and_reason(campaign, name):
    verdict, reason = FAULTS[name]
    assert campaign[name]["verdict"] == verdict
    assert reason in campaign[name]["reason"]


@pytest.mark.parametrize("name", ["raises", "segfaults", "hangs_in_native_code", "answers_late"])
def test_a_stopped_run_keeps_the_best_design_it_had_in_time(campaign, name):
    run = campaign[name]
    assert run["counts"] == ONES
    assert run["reliability"] == rapkit.evaluate(rapkit.load("fyffe-191"), ONES).reliability
    assert run["gap"] > 0.5
    assert [step[1] for step in run["history"]] == [1]


def test_a_sound_solver_is_untouched_by_the_faults_before_it(campaign):
    run = campaign["sample"]
    alone = rapkit.solve("fyffe-191", spec("sample"), evaluations=100, seed=run["seed"])
    assert (run["verdict"], run["output"]) == ("suboptimal", "")
    assert run["counts"] == alone.solution.to_dict()["counts"]


def test_what_a_solver_prints_goes_into_its_record(campaign):
    assert campaign["prints"]["verdict"] == "suboptimal"
    printed = set(campaign["prints"]["output"].splitlines())
    assert printed == {"from Python", "from the descriptor", "from C"}


def test_a_claim_is_recorded_and_not_believed(campaign):
    assert (campaign["lies"]["claim"], campaign["lies"]["verdict"]) == ("optimal", "suboptimal")
    assert "it claimed the optimum" in campaign["lies"]["reason"]


def test_the_evaluation_budget_is_enforced(campaign):
    assert campaign["never_looks_at_the_budget"]["evaluations"] == 100


def test_a_hung_worker_and_its_child_are_gone(campaign):
    assert [alive(int(pid)) for pid in campaign["pids"]] == [False, False]


def test_a_hang_ends_without_a_time_limit(monkeypatch):
    monkeypatch.setattr(tasks, "GUARD_SECONDS", 0.1)
    hangs = spec("hangs_in_native_code")
    (run,) = rapkit.compare("fyffe-191", hangs, runs=1, evaluations=10, r_lb_trials=False).runs
    assert (run.verdict, run.counts) == ("timeout", ONES)
    assert "--time-limit" in run.reason


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("prefix", ["", "exec:"])
def test_a_run_that_is_killed_from_outside_is_tried_once_more(tmp_path, prefix):
    file = tmp_path / "once.py"
    file.write_text(
        "import os, pathlib, signal, sys\n"
        "def f(problem, run):\n"
        f"    marker = pathlib.Path({str(tmp_path / 'tried')!r})\n"
        "    if not marker.exists():\n"
        "        marker.touch()\n"
        "        print('working', file=sys.stderr, flush=True)\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        "if __name__ == '__main__':\n"
        "    f(None, None)\n"
    )
    solver = f"exec:{command_line([sys.executable, str(file)])}" if prefix else f"{file}:f"
    (run,) = rapkit.compare("fyffe-191", solver, runs=1, jobs=1).runs
    assert run.verdict == "no-answer"
