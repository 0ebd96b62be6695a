"""One run, as a worker process carries it out."""

import copy
import dataclasses
import os
import pickle
import random
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rapkit.campaign.execute.packing import PackedSolver, load_solver
from rapkit.campaign.execute.scratch import Scratch
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.store.records import SolverInfo
from rapkit.errors import InputError, Unsupported, quoted
from rapkit.model.evaluation import Solution
from rapkit.model.problem import Problem
from rapkit.solvers.ledger import Ledger, latest_answer
from rapkit.solvers.processes import flush_native
from rapkit.solvers.programs import ProgramKilled
from rapkit.solvers.registry import Solver, describe_failure
from rapkit.solvers.run import ledger_of, start_run

CHANGED_THE_PROBLEM = "it changed the problem that it was given"


def describe(folder: Path, packed: PackedSolver) -> SolverInfo:
    return _worker(folder).load(packed)[1]


def attempt(folder: Path, task: Task) -> Outcome:
    return _worker(folder).attempt(task)


@cache
def _worker(folder: Path) -> "_Worker":
    return _Worker(Scratch(folder))


class _Worker:
    """The state of a worker process: the solvers that it has loaded and warmed up."""

    def __init__(self, scratch: Scratch) -> None:
        self.scratch = scratch
        self.solvers: dict[tuple[str, str], tuple[Solver, SolverInfo]] = {}
        self.warm: set[tuple[str, int]] = set()
        self.pid, self.home = os.getpid(), os.getcwd()
        self.streams: dict[str, Any] = {}
        self._restore_process()

    def load(self, packed: PackedSolver) -> tuple[Solver, SolverInfo]:
        if (key := (packed.name, packed.fingerprint)) not in self.solvers:
            try:
                self.solvers[key] = load_solver(packed, self.scratch.folder)
            finally:
                self._restore_process()
                self.scratch.take_output()
        return self.solvers[key]

    def attempt(self, task: Task) -> Outcome:
        solver, info = self.load(task.solver)
        if task.fingerprint not in (None, info.fingerprint):
            raise InputError(
                f"a worker has another version of the solver {quoted(info.label)}. "
                "Install the same one everywhere, and leave it alone during a comparison."
            )
        solver = dataclasses.replace(solver, options=copy.deepcopy(solver.options))
        problem, outcome = pickle.loads(task.problem), Outcome()
        try:
            if (key := (info.fingerprint, hash(task.problem))) not in self.warm:
                solver.warm_up(problem)
                self.warm.add(key)
            self._run(solver, problem, task, outcome)
        except Unsupported as error:
            outcome.failure, outcome.reason = "unsupported", " ".join(str(error).split())[:500]
        except SystemExit as error:
            outcome.failure, outcome.reason = "error", f"it called exit: {describe_failure(error)}"
        except BaseException as error:
            outcome.failure, outcome.reason = "error", describe_failure(error)
            outcome.killed = isinstance(error, ProgramKilled)
        if os.getpid() != self.pid:  # a fork of the solver's must not answer for it
            os._exit(0)
        self._restore_process()
        if not _is_unchanged(problem, task.problem):
            outcome.failure, outcome.reason = "error", CHANGED_THE_PROBLEM
        elif not outcome.failure and _took_too_long(task, outcome):
            outcome.failure, outcome.reason = "timeout", task.overtime()
        return outcome

    def _run(self, solver: Solver, problem: Problem, task: Task, outcome: Outcome) -> None:
        if task.seed_globals:
            random.seed(task.settings.seed)
            np.random.seed(task.settings.seed)
        if task.traded is not None:
            import_module("rapkit.solvers.toolkit.archive")  # before the clock starts
        # An engine stops its search on time, and only then shows the design.
        cutoff = task.cutoff if solver.is_engine else latest_answer(task.allowed)
        checkpoint = _Checkpoint(self.scratch, problem, cutoff)
        run = start_run(problem, task.settings._replace(time_limit=task.allowed))
        ledger = ledger_of(run)
        ledger.traded, ledger.hang_guard_only = task.traded, not task.settings.time_limit
        ledger.on_improvement = lambda: checkpoint.improved(ledger)
        try:
            solver.call(problem, run)
        finally:
            outcome.seconds, outcome.evaluations = run.seconds, int(run.evaluations)
            checkpoint.keep(ledger)
            ledger.on_improvement = None
            if checkpoint.late_answer:
                outcome.failure, outcome.reason = "timeout", task.overtime()
            outcome.claim, outcome.overran = ledger.claim, ledger.overran
            outcome.rejected = _design(ledger.rejected)
            outcome.audit = [] if solver.is_exact else ledger.audit()
            if task.traded is not None:
                outcome.front = ledger.archive.designs().tolist()
            if solver.is_engine and ledger.proof:
                outcome.stopped = ledger.proof.stopped
                outcome.stages = [(int(a), int(b)) for a, b in ledger.proof.stages]

    def _restore_process(self) -> None:
        """Undo what a solver commonly does to its process, and collect what it printed."""
        for name, descriptor in (("stdout", 1), ("stderr", 2)):
            with suppress(Exception):
                getattr(sys, name).flush()
            os.dup2(self.scratch.output.fileno(), descriptor)
            # Python's own streams have the locale's encoding, and on Windows may need a console.
            if (stream := self.streams.get(name)) is None or stream.closed:
                stream = os.fdopen(descriptor, "w", 1, "utf-8", "backslashreplace", closefd=False)
            self.streams[name] = stream
            setattr(sys, f"__{name}__", stream)
            setattr(sys, name, stream)
        flush_native()
        with suppress(OSError):
            os.chdir(self.home)


class _Checkpoint:
    """Puts each better design where the driver finds it, even if this process is then killed."""

    def __init__(self, scratch: Scratch, problem: Problem, cutoff: float) -> None:
        self.scratch, self.cutoff = scratch, cutoff
        self.steps = 0
        self.late_answer = False
        scratch.start(len(problem.subsystems) * max(len(s.components) for s in problem.subsystems))

    def improved(self, ledger: Ledger) -> None:
        # A late answer is a fault. A batch that began in time and ends late is merely not kept.
        self.late_answer |= ledger.seconds > self.cutoff and isinstance(ledger.incumbent, Solution)
        self.keep(ledger)

    def keep(self, ledger: Ledger) -> None:
        if ledger.incumbent is None or ledger.seconds > self.cutoff:
            return
        # A design may be better by too little to show in the history: its last step is repeated.
        steps = ledger.history[self.steps :] or ledger.history[-1:]
        self.scratch.improve(_design(ledger.incumbent), steps)
        self.steps = len(ledger.history)


def _design(found: Any) -> Any:
    """A design as plain data. Its figures are left out, as the driver works them out again."""
    if isinstance(found, Solution):
        return {"counts": found.counts, "reliabilities": found.reliabilities}
    return found.tolist() if isinstance(found, np.ndarray) else found


def _is_unchanged(problem: Problem, pickled: bytes) -> bool:
    try:
        return bool(problem == pickle.loads(pickled))
    except Exception:
        return False


def _took_too_long(task: Task, outcome: Outcome) -> bool:
    """With no time limit, a run that met the guard against hangs has not had its evaluations."""
    if task.settings.time_limit:
        return outcome.seconds > task.cutoff
    return outcome.seconds >= task.allowed or outcome.stopped == "time"
