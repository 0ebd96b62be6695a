"""campaign.json: the settings, problems and solvers that a folder's results belong to."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rapkit.campaign.store.records import (
    FORMAT,
    Session,
    Settings,
    SolverInfo,
    parse_stored,
    reading,
)
from rapkit.errors import InputError, quoted
from rapkit.formats.writing import write_whole
from rapkit.model.doubts import Doubt
from rapkit.model.result import doubts_entry
from rapkit.solvers.specs import normal_form

MANIFEST = "campaign.json"
ELSEWHERE = "or give --out another folder"


@dataclass
class Manifest:
    settings: Settings
    problems: dict[str, str] = field(default_factory=dict)  # name to fingerprint
    solvers: dict[str, SolverInfo] = field(default_factory=dict)
    sessions: list[Session] = field(default_factory=list)
    # By problem, for those read from tables. A flag may settle a doubt and leave the problem as it
    # was, so they are no part of its fingerprint, and the latest command's count.
    doubts: dict[str, tuple[Doubt, ...]] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        with reading(str(folder / MANIFEST), "Restore it, or use another folder."):
            data = parse_stored((folder / MANIFEST).read_bytes())
            return cls(
                Settings.read_from(data["settings"]),
                {entry["name"]: entry["fingerprint"] for entry in data["problems"]},
                {entry["label"]: SolverInfo.read_from(entry) for entry in data["solvers"]},
                [Session.read_from(entry) for entry in data["sessions"]],
                {
                    entry["name"]: tuple(
                        Doubt(*(str(doubt[key]) for key in Doubt._fields))
                        for doubt in entry["doubts"]
                    )
                    for entry in data["problems"]
                    if "doubts" in entry
                },
            )

    def write(self, folder: Path) -> None:
        document = {
            "format": FORMAT,
            "settings": self.settings.to_dict(),
            "problems": [
                {"name": name, "fingerprint": mark, "file": problem_file(mark)}
                | doubts_entry(self.doubts.get(name))
                for name, mark in self.problems.items()
            ],
            "solvers": [solver.to_dict() for solver in self.solvers.values()],
            "sessions": [session.to_dict() for session in self.sessions],
        }
        write_whole(folder / MANIFEST, json.dumps(document, indent=1) + "\n")

    def admit(
        self, settings: Settings, problems: Mapping[str, str], solvers: Sequence[SolverInfo]
    ) -> dict[str, str]:
        """Add what is new, and refuse whatever has changed under an old name.

        Returns the label in `solvers` for each stored label that stands for one of them.
        """
        for name, old in self.settings.to_dict().items():
            if (new := getattr(settings, name)) != old:
                raise InputError(
                    f"its results have {_flag(name, old)}, and this command has {_flag(name, new)}."
                    f" Repeat the old settings, {ELSEWHERE}."
                )
        for name, fingerprint in problems.items():
            if self.problems.setdefault(name, fingerprint) != fingerprint:
                raise has_changed_error("problem", name)
        typed = {}
        for solver in solvers:
            stored = self.solvers.setdefault((self._stored_as(solver) or solver).label, solver)
            if stored.fingerprint != solver.fingerprint and not _upgraded(stored, solver):
                raise has_changed_error("solver", stored.label)
            typed[self.labels()[stored.label]] = solver.label
        return {label: typed[first] for label, first in self.labels().items() if first in typed}

    def labels(self) -> dict[str, str]:
        """Map each stored label to the first one for the same solver, however its path is spelt."""
        first: dict[tuple[str, str], str] = {}
        return {
            label: first.setdefault((normal_form(label, os.path.normpath), info.fingerprint), label)
            for label, info in self.solvers.items()
        }

    def _stored_as(self, solver: SolverInfo) -> SolverInfo | None:
        place = normal_form(solver.label, os.path.realpath)
        same = [s for s in self.solvers.values() if normal_form(s.label, os.path.realpath) == place]
        return max(
            same,
            key=lambda s: (s.label == solver.label, s.fingerprint == solver.fingerprint),
            default=None,
        )


def _upgraded(stored: SolverInfo, solver: SolverInfo) -> bool:
    """Whether a solver that comes with rapkit has changed only because rapkit has."""
    ours = all(info.origin.startswith("rapkit ") for info in (stored, solver))
    return ours and (stored.spec or stored.label) == solver.spec


def _flag(name: str, value: object) -> str:
    if isinstance(value, list):
        return " ".join(f"--resource {item}" for item in value) or "no --resource"
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return flag if value else f"no {flag}"
    return f"{flag} {'none' if value is None else value}"


def has_changed_error(kind: str, name: str) -> InputError:
    how = " with --solver LABEL=SPEC" * (kind == "solver")
    return InputError(
        f"the {kind} {quoted(name)} has changed since its results were stored. "
        f"Undo the change, give the new {kind} another name{how}, {ELSEWHERE}."
    )


def problem_file(fingerprint: str) -> str:
    return f"problems/{fingerprint}.json"
