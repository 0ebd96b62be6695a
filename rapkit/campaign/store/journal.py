"""A folder of results: campaign.json, the problems, and three files of records."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from rapkit.campaign.case import Case
from rapkit.campaign.comparison import Comparison, alarm
from rapkit.campaign.store.lines import Appender, Runs, read_lines
from rapkit.campaign.store.manifest import ELSEWHERE, MANIFEST, Manifest, problem_file
from rapkit.campaign.store.records import Reference, RunRecord, Session, Settings, SolverInfo, Trial
from rapkit.errors import InputError, located
from rapkit.formats.documents.writer import problem_text
from rapkit.formats.text import reason
from rapkit.formats.writing import write_whole
from rapkit.instances.loading import load
from rapkit.model.problem import Problem

FILES = {RunRecord: "runs.jsonl", Reference: "references.jsonl", Trial: "r_lb.jsonl"}


class Entry(NamedTuple):
    """Where a run is in its file, and the little of it that is needed before it is read."""

    offset: int
    finished: bool
    reliability: float | None  # of a feasible design
    claims: bool
    beats_referee: bool


Index = dict[tuple[str, str], dict[int, Entry]]  # by problem and solver, then by run number


@dataclass(frozen=True)
class Store:
    """Reads a folder's results for some of its solvers. `labels` renames the stored labels."""

    folder: Path
    manifest: Manifest
    labels: Mapping[str, str]

    @property
    def solvers(self) -> dict[str, SolverInfo]:
        stored = self.manifest.solvers
        return {new: replace(stored[old], label=new) for old, new in self.labels.items()}

    def references(self) -> dict[str, Reference]:
        return {record.problem: record for _, record in self._lines(Reference)}

    def trials(self) -> Iterator[Trial]:
        for _, trial in self._lines(Trial):
            if trial.solver is None or trial.solver in self.labels:
                yield replace(trial, solver=self.labels.get(trial.solver))

    def index(self, problems: Collection[str], most_runs: int | None) -> Index:
        """Find the stored runs, up to number `most_runs` except in a table of runs.

        If a run was tried several times, the first finished try counts, or else the latest.
        """
        solvers = self.solvers
        index: Index = {(problem, solver): {} for problem in problems for solver in solvers}
        for offset, run in self._lines(RunRecord):
            label = self.labels.get(run.solver, "")
            if (own := index.get((run.problem, label))) is None:
                continue
            wanted = most_runs is None or run.run <= most_runs or solvers[label].table
            if wanted and not (run.run in own and own[run.run].finished):
                value = None if run.gap is None else run.reliability
                own[run.run] = Entry(
                    offset, run.finished, value, bool(run.claim), run.beats_referee
                )
        return index

    def results(
        self, problems: Collection[str], solvers: Sequence[str], most_runs: int | None = None
    ) -> Comparison:
        """The stored results of these problems and solvers, in the order given."""
        known, infos = self.references(), self.solvers
        references = {name: known[name] for name in problems if name in known}
        index = self.index(references, most_runs)
        # More runs can raise a heuristic's best answer, which leaves its earlier trial behind.
        best = best_answers(index)
        current = {
            (trial.problem, trial.solver): trial
            for trial in self.trials()
            if trial.r_lb == best.get((trial.problem, trial.solver or ""))
        }
        cells = [(problem, solver) for problem in references for solver in (None, *solvers)]
        trials = tuple(current[cell] for cell in cells if cell in current)
        beaten = {p: s for (p, s), own in index.items() for e in own.values() if e.beats_referee}
        beaten |= {trial.problem: "brb-paper" for trial in trials if trial.beats_referee}
        in_order = (index[problem, solver] for problem, solver in cells if solver is not None)
        offsets = (own[number].offset for own in in_order for number in sorted(own))
        return Comparison(
            Runs(self.folder / FILES[RunRecord], offsets, self.labels),
            references,
            {label: infos[label] for label in solvers},
            self.manifest.settings,
            trials,
            tuple(self.manifest.sessions),
            tuple(alarm(problem, solver) for problem, solver in beaten.items()),
            {name: own for name, own in self.manifest.doubts.items() if name in references},
        )

    def _lines(self, kind: type[Any]) -> Iterator[tuple[int, Any]]:
        return read_lines(self.folder / FILES[kind], kind)


def best_answers(index: Index) -> dict[tuple[str, str], float]:
    found = {
        cell: [entry.reliability for entry in own.values() if entry.reliability is not None]
        for cell, own in index.items()
    }
    return {cell: max(values) for cell, values in found.items() if values}


@dataclass(frozen=True)
class Journal(Store):
    """A locked folder of results, which this process alone may add to."""

    _appenders: dict[type, Appender]

    def add(self, record: Reference | RunRecord | Trial) -> None:
        if not isinstance(record, Reference) and record.solver not in (None, *self.labels):
            stored = next(old for old, new in self.labels.items() if new == record.solver)
            record = replace(record, solver=stored)
        with _reporting_os_errors(self.folder):
            self._appenders[type(record)].add(record)

    def begin(self, session: Session) -> None:
        self.manifest.sessions.append(session)
        self.manifest.write(self.folder)


@contextmanager
def open_journal(
    folder: Path, settings: Settings, cases: Sequence[Case], solvers: Sequence[SolverInfo]
) -> Iterator[Journal]:
    """Lock a folder for a comparison, after checking that its stored results fit that one."""
    with ExitStack() as stack:
        with _reporting_os_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder))
            manifest = _manifest_for(folder, settings)
            with located(str(folder)):
                labels = manifest.admit(settings, {c.name: c.fingerprint for c in cases}, solvers)
            (folder / "problems").mkdir(exist_ok=True)
            for case in cases:
                if case.problem.doubts is not None:
                    manifest.doubts[case.name] = case.problem.doubts
                if not (path := folder / problem_file(case.fingerprint)).exists():
                    write_whole(path, problem_text(case.problem, "json"))
            manifest.write(folder)
            appenders: dict[type, Appender] = {
                kind: stack.enter_context(closing(Appender(folder / name)))
                for kind, name in FILES.items()
            }
        yield Journal(folder, manifest, labels, appenders)


def _manifest_for(folder: Path, settings: Settings) -> Manifest:
    if (folder / MANIFEST).exists():
        manifest = Manifest.read(folder)
        stored = (folder / name for name in FILES.values())
        holds_results = any(path.exists() and path.stat().st_size for path in stored)
        return manifest if holds_results else Manifest(settings)
    for name in FILES.values():
        if (folder / name).exists():
            raise InputError(f"{folder} has {name} but no {MANIFEST}. Restore that, {ELSEWHERE}.")
    return Manifest(settings)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        held = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another comparison. Wait for it to end, {ELSEWHERE}."
        ) from None
    with held:
        yield


@contextmanager
def _reporting_os_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        why = "it is a file" if folder.is_file() else reason(error)
        raise InputError(
            f"{folder}: cannot use it for results ({why}). Mend that, or give another folder."
        ) from None


def load_results(folder: str | PathLike[str]) -> Comparison:
    """Everything that `compare` has stored in a folder, finished or not."""
    folder = Path(folder).expanduser()
    with _reporting_os_errors(folder):
        if not (folder / MANIFEST).is_file():
            raise InputError(
                f"{folder} holds no results. Give the folder named in `rapkit compare --out DIR`."
            )
        manifest = Manifest.read(folder)
        store = Store(folder, manifest, manifest.labels())
        return store.results(manifest.problems, list(store.solvers))


def load_problems(folder: Path) -> dict[str, Problem]:
    """The problems of a folder of results, by name."""
    problems = Manifest.read(folder).problems
    return {name: load(folder / problem_file(mark)) for name, mark in problems.items()}
