"""Folders of made-up results, written as `compare` writes them."""

import json
import random
from typing import NamedTuple

from rapkit.campaign.store.journal import FILES
from rapkit.campaign.store.manifest import Manifest
from rapkit.campaign.store.records import Reference, RunRecord, Session, Settings, SolverInfo, Trial

OPTIMUM = 0.98
ODD_NAMES = [
    "<script>window.ran=1</script>",
    "_$x^$ \\bad{%} a|b & #1",
    '=SUM(A1) "><img src=x onerror="window.ran=1">',
    "\x1b[31m泵站\x00\n Насос \uffff" + "long" * 40,
]


class Habit(NamedTuple):
    """How a made-up solver behaves."""

    success: float = 0.0
    gap: float = 1e-4
    seconds: float = 1.0
    exact: bool = False
    fails: str | None = None  # a verdict


def proven(name):
    return Reference(name, "optimal", OPTIMUM, OPTIMUM, [[1]], None, 0.001)


def made_up(reference, solver, number, habit, rng):
    who = reference.problem, solver, number, number
    seconds = habit.seconds * rng.uniform(0.8, 1.2)
    if habit.fails or reference.status == "infeasible":
        why = f"{solver} gave up"
        return RunRecord(*who, habit.fails or "no-answer", why, seconds=seconds, output=why)
    hit = reference.optimum is not None and rng.random() < habit.success
    gap = 0.0 if hit else habit.gap * rng.lognormvariate(0, 0.7)
    steps = 2 if habit.exact else 25
    behind = [0.2 * (max(gap, 1e-5) / 0.2) ** (i / steps) for i in range(steps - 1)] + [gap]
    if reference.minimize:
        behind = [round(2e3 * value + 0.5) if value else 0 for value in behind]
    spent = [20_000 ** ((i + rng.random()) / steps) for i in range(steps)]
    sign = 1 if reference.minimize else -1
    history = [
        [seconds * (count + 100) / 20_100, int(count), reference.bound + sign * value]
        for count, value in zip(spent, behind, strict=True)
    ]
    verdict = "optimal" if hit else "suboptimal" if reference.optimum else "uncertified"
    return RunRecord(
        *who,
        verdict,
        reliability=OPTIMUM - gap,
        gap=behind[-1],
        seconds=seconds,
        evaluations=0 if habit.exact else 20_000,
        history=history,
        claim="optimal" if habit.exact and hit else None,
    )


def campaign(references, habits, runs):
    rng = random.Random(0)
    return [
        made_up(reference, solver, number, habit, rng)
        for reference in references
        for solver, habit in habits.items()
        for number in range(1, runs + 1)
    ]


def trials_for(runs, heuristics):
    best = {}
    for run in runs:
        if run.solver in heuristics and run.gap is not None:
            cell = run.problem, run.solver
            best[cell] = max(best.get(cell, 0), run.reliability)
    plain = [Trial(name, None, None, 0.2, 1000, 100) for name in {name for name, _ in best}]
    return plain + [Trial(*cell, value, 0.05, 400, 50) for cell, value in best.items()]


def store(folder, references, solvers, runs, trials=()):
    machine = {"host": "lab", "system": "Linux", "processor": "Z80", "cores": 2, "memory_gb": 8}
    command = f"rapkit compare {references[0].problem if references else ''} --out results"
    folder.mkdir(exist_ok=True)
    Manifest(
        Settings(20_000, None, 0, 60.0),
        {reference.problem: "0" for reference in references},
        {name: SolverInfo(name, {"note": name}, "function", "0", False) for name in solvers},
        [Session(command, "2026-01-01T00:00:00+00:00", 2, {"numpy": "2.0.7"}, [machine])],
    ).write(folder)
    for kind, records in ((Reference, references), (RunRecord, runs), (Trial, trials)):
        lines = (json.dumps({"format": 1, **vars(record)}) + "\n" for record in records)
        (folder / FILES[kind]).write_text("".join(lines))
    return folder
