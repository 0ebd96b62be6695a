"""A real scheduler and two workers on loopback."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import rapkit
from campaign_help import FAULTY, alive, answers, lines, spec, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    shared = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    started = []

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *shared, f"--scheduler-file={file}"]
        started.append(psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port=0")
        dask("worker", "--nthreads=1", "--no-nanny", f"--local-directory={folder}")
        dask("worker", "--nthreads=1", f"--local-directory={folder}")  # under a nanny: a daemon
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, started[1]
    finally:
        for process in started:
            with suppress(psutil.Error):
                for member in [*process.children(recursive=True), process][::-1]:
                    member.kill()
            process.wait()


def test_with_a_worker_killed_midway_the_results_equal_the_local_ones(cluster, tmp_path):
    client, doomed = cluster
    plugin, log = tmp_path / "plugin.py", tmp_path / "log"
    solvers = [f"{plugin}:sample[log='{log}',pause=0.05]", lambda p, run: run.random_designs(1)[0]]
    settings = {"runs": 20, "evaluations": 100}
    shutil.copy(FAULTY, plugin)
    local = rapkit.compare("fyffe-191", solvers, **settings)
    log.unlink()

    def interfere(step, done, total):
        if step == "runs" and done == 0:
            plugin.unlink()  # so it has to travel as source
        if step == "runs" and done == 4:
            wait_until(doomed.children)
            orphans.extend(child.pid for child in doomed.children(recursive=True))
            doomed.kill()

    orphans = []
    address = client.scheduler.address
    remote = rapkit.compare("fyffe-191", solvers, scheduler=address, progress=interfere, **settings)
    assert answers(remote) == answers(local)
    assert [t.states for t in remote.r_lb] == [t.states for t in local.r_lb]
    assert len(client.nthreads()) == 1
    assert orphans
    used = [int(line.split()[0]) for line in lines(log)]
    wait_until(lambda: not any(map(alive, orphans + used)), seconds=10)


def test_a_crash_costs_no_dask_worker_and_the_users_client_stays_open(cluster):
    client, _ = cluster
    workers = set(client.nthreads())
    comparison = rapkit.compare(
        "fyffe-191", [spec("segfaults"), "brb"], runs=1, scheduler=client, r_lb_trials=False
    )
    assert [run.verdict for run in comparison.runs] == ["error", "optimal"]
    assert set(client.nthreads()) == workers
