"""A folder of results: campaign.json, the problems, and three files of records."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rapkit.campaign.comparison import Comparison, alarm
from rapkit.campaign.store.lines import Appender, Runs, read_lines
from rapkit.campaign.store.records import (
    FORMAT,
    Reference,
    RunRecord,
    Session,
    Settings,
    SolverInfo,
    Stored,
    Trial,
)
from rapkit.errors import InputError, located, quoted
from rapkit.formats.documents.schema import check_format
from rapkit.formats.text import reason
from rapkit.formats.writing import problem_text, write_whole

if TYPE_CHECKING:
    from rapkit.campaign.planning import Case

MANIFEST = "campaign.json"
FILES = {RunRecord: "runs.jsonl", Reference: "references.jsonl", Trial: "r_lb.jsonl"}
_ELSEWHERE = "or give --out another folder"


@dataclass
class Manifest:
    settings: Settings
    problems: dict[str, str] = field(default_factory=dict)  # name to fingerprint
    solvers: dict[str, SolverInfo] = field(default_factory=dict)
    sessions: list[Session] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        with located(str(folder / MANIFEST)):
            try:
                data = json.loads((folder / MANIFEST).read_bytes())
                check_format(data)
                return cls(
                    Settings.read_from(data["settings"]),
                    {entry["name"]: entry["fingerprint"] for entry in data["problems"]},
                    {entry["label"]: SolverInfo.read_from(entry) for entry in data["solvers"]},
                    [Session.read_from(entry) for entry in data["sessions"]],
                )
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, AttributeError):
                raise InputError("it is damaged. Restore it, or use another folder.") from None

    def write(self, folder: Path) -> None:
        document = {
            "format": FORMAT,
            "settings": self.settings.to_dict(),
            "problems": [
                {"name": name, "fingerprint": mark, "file": _problem_file(mark)}
                for name, mark in self.problems.items()
            ],
            "solvers": [solver.to_dict() for solver in self.solvers.values()],
            "sessions": [session.to_dict() for session in self.sessions],
        }
        write_whole(folder / MANIFEST, json.dumps(document, indent=1) + "\n")

    def admit(
        self, settings: Settings, cases: "Sequence[Case]", solvers: Sequence[SolverInfo]
    ) -> None:
        """Take in what is new. Refuse whatever has changed under an old name."""
        for name, old in vars(self.settings).items():
            if (new := getattr(settings, name)) != old:
                old, new = ("none" if value is None else value for value in (old, new))
                raise InputError(
                    f"its results have --{name.replace('_', '-')} {old}, and this command has "
                    f"{new}. Repeat the old budget and seed, {_ELSEWHERE}."
                )
        for case in cases:
            if self.problems.setdefault(case.name, case.fingerprint) != case.fingerprint:
                raise _changed("problem", case.name)
        for solver in solvers:
            if self.solvers.setdefault(solver.label, solver).fingerprint != solver.fingerprint:
                raise _changed("solver", solver.label)


def _changed(kind: str, name: str) -> InputError:
    return InputError(
        f"the {kind} {quoted(name)} has changed since its results were stored. "
        f"Undo the change, give the new {kind} another name, {_ELSEWHERE}."
    )


def _problem_file(fingerprint: str) -> str:
    return f"problems/{fingerprint}.json"


@dataclass(frozen=True)
class Journal:
    """A folder that this process alone may add to."""

    folder: Path
    manifest: Manifest
    _appenders: dict[type, Appender]

    def add(self, record: Stored) -> None:
        with _reaching(self.folder):
            self._appenders[type(record)].add(record)

    def begin(self, session: Session) -> None:
        self.manifest.sessions.append(session)
        self.manifest.write(self.folder)

    def stored(self, kind: type[Any]) -> Iterator[Any]:
        return (record for _, record in read_lines(self.folder / FILES[kind], kind))


@contextmanager
def opened(
    folder: Path, settings: Settings, cases: "Sequence[Case]", solvers: Sequence[SolverInfo]
) -> Iterator[Journal]:
    with ExitStack() as stack:
        with _reaching(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder))
            manifest = _manifest_for(folder, settings)
            with located(str(folder)):
                manifest.admit(settings, cases, solvers)
            (folder / "problems").mkdir(exist_ok=True)
            for case in cases:
                if not (path := folder / _problem_file(case.fingerprint)).exists():
                    write_whole(path, problem_text(case.problem, "json"))
            manifest.write(folder)
            appenders: dict[type, Appender] = {
                kind: stack.enter_context(closing(Appender(folder / name)))
                for kind, name in FILES.items()
            }
        yield Journal(folder, manifest, appenders)


def _manifest_for(folder: Path, settings: Settings) -> Manifest:
    if (folder / MANIFEST).exists():
        return Manifest.read(folder)
    for name in FILES.values():
        if (folder / name).exists():
            raise InputError(f"{folder} has {name} but no {MANIFEST}. Restore that, {_ELSEWHERE}.")
    return Manifest(settings)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        held = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another comparison. Wait for it to end, {_ELSEWHERE}."
        ) from None
    with held:
        yield


@contextmanager
def _reaching(folder: Path) -> Iterator[None]:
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
    with _reaching(folder):
        if not (folder / MANIFEST).is_file():
            raise InputError(
                f"{folder} holds no results. Give the folder named in `rapkit compare --out DIR`."
            )
        manifest = Manifest.read(folder)
        return results(folder, manifest, manifest.problems, manifest.solvers)


def results(
    folder: Path,
    manifest: Manifest,
    problems: Collection[str],
    solvers: Collection[str],
    most_runs: int | None = None,
) -> Comparison:
    """The stored results of some problems and solvers, in their order."""
    known = {entry.problem: entry for _, entry in read_lines(folder / FILES[Reference], Reference)}
    references = {name: known[name] for name in problems if name in known}
    offsets: dict[tuple[str, str], dict[int, int]] = {
        (problem, solver): {} for problem in references for solver in solvers
    }
    best: dict[tuple[str, str | None], float] = {}
    beaten = {}
    for offset, run in read_lines(folder / FILES[RunRecord], RunRecord):
        if (cell := (run.problem, run.solver)) in offsets and run.run <= (most_runs or run.run):
            offsets[cell][run.run] = offset
            if run.gap is not None:
                best[cell] = max(best.get(cell, 0), run.reliability or 0)
            if run.beats_referee:
                beaten[run.problem] = run.solver
    trials = _current_trials(folder, references, solvers, best)
    beaten |= {trial.problem: "brb-paper" for trial in trials if trial.beats_referee}
    in_order = (own[number] for own in offsets.values() for number in sorted(own))
    return Comparison(
        Runs(folder / FILES[RunRecord], in_order),
        references,
        {label: manifest.solvers[label] for label in solvers},
        manifest.settings,
        trials,
        tuple(manifest.sessions),
        tuple(alarm(problem, solver) for problem, solver in beaten.items()),
    )


def _current_trials(
    folder: Path,
    problems: Collection[str],
    solvers: Collection[str],
    best: dict[tuple[str, str | None], float],
) -> tuple[Trial, ...]:
    """More runs can raise a heuristic's best answer, which leaves its earlier trial behind."""
    current = {
        (trial.problem, trial.solver): trial
        for _, trial in read_lines(folder / FILES[Trial], Trial)
        if trial.r_lb == best.get((trial.problem, trial.solver))
    }
    cells = ((problem, solver) for problem in problems for solver in (None, *solvers))
    return tuple(current[cell] for cell in cells if cell in current)
