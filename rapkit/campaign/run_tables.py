"""Runs that were made elsewhere, or a paper's printed designs, read from a table."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path, PureWindowsPath

from rapkit.campaign.execute.fingerprints import digest
from rapkit.campaign.store.records import SolverInfo
from rapkit.errors import InputError, located, nearest, quoted, unknown, warn
from rapkit.formats.designs import evaluate_design, read_printed
from rapkit.formats.opening import read_rows
from rapkit.formats.sheets.cells import (
    checked_mark,
    figure,
    is_blank,
    marks_shown,
    typed_probability,
)
from rapkit.formats.sheets.grid.rows import Row
from rapkit.model import numbers, units
from rapkit.model.display.wording import counted, reliability_text
from rapkit.model.evaluation import Solution
from rapkit.model.problem import Problem
from rapkit.questions.certifying import check_claim
from rapkit.questions.choosing import reliability_span, rounding_of
from rapkit.solvers.run import RunSettings
from rapkit.solvers.specs import TABLE, split_spec

OPTIONS = ("decimal", "encoding", "sheet")
_TITLES = {
    "problem": "problem|problem name|instance",
    "design": "design|solution|counts",
    "reliabilities": "reliabilities|r",
    "run": "run|run no|run number",
    "seconds": "seconds|(cpu |run )?time( s| sec| seconds)?",
    "evaluations": "(function )?evaluations|evals|nfe",
    "claimed": "claimed|(claimed )?(reliability|availability)",
}
ROUNDING_SECONDS = 10.0
_ROUNDING = {
    "explains": "the rounding of its digits explains that",
    "does not explain": "the rounding of its digits does not explain that",
}


@dataclass
class TableRun:
    solutions: list[Solution] = field(default_factory=list)  # several only for a front
    seconds: float = 0.0
    evaluations: int = 0
    claimed: str | None = None
    claimed_correct: bool | None = None
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RunTable:
    name: str
    typed: str
    fingerprint: str
    runs: Mapping[tuple[str, int], TableRun]  # by problem and run number

    @property
    def info(self) -> SolverInfo:
        return SolverInfo(
            self.name, {}, "table", self.fingerprint, False, table=True, spec=self.typed
        )


def read_run_table(
    spec: str, label: str | None, problems: Mapping[str, Problem], front: bool
) -> RunTable:
    """With `front`, the rows that share a problem and a run number are one run's designs."""
    if not (name := spec.removeprefix(TABLE).strip()):
        raise InputError("table: names no file. Write table:FILE.csv.")
    name, options = (name, {}) if Path(name).is_file() else split_spec(name)
    for option in options.keys() - OPTIONS:
        raise unknown("option of a table", option, OPTIONS)
    path, mark = Path(name).expanduser(), checked_mark(options.pop("decimal", None))
    with located(name):
        rows = _records(read_rows(path, score=_header_score, **options))
        shown = marks_shown(
            figure(row.get(key, "")) for row in rows.values() for key in ("seconds", "claimed")
        )
        mark = mark or (shown.pop() if len(shown) == 1 else None)
        runs: dict[tuple[str, int], TableRun] = {}
        counted_so_far, others = dict.fromkeys(problems, 0), []
        for number, row in rows.items():
            if (problem := _problem_named(row["problem"], problems)) is None:
                others += [row["problem"]] if "design" in row else []  # else it is a note
                continue
            with located(f"row {number}"):
                counted_so_far[problem] += 1
                run = _whole(row, "run", 1 if front else counted_so_far[problem])
                if (problem, run) in runs and not front:
                    raise InputError(f"run {run} of {quoted(problem)} is given twice. Keep one.")
                own = runs.setdefault((problem, run), TableRun())
                _add_design(own, problems[problem], row, path.parent)
                own.seconds = max(own.seconds, _seconds(row.get("seconds", "0"), mark))
                own.evaluations = max(own.evaluations, _whole(row, "evaluations", 0))
        if not runs:
            raise _no_problem(others, problems)
    if others:
        listed = quoted(", ".join(dict.fromkeys(others)))
        warn(f"{name}: left out {counted(len(others), 'row')} of other problems: {listed}.")
    fingerprint = digest(json.dumps(list(rows.values()), sort_keys=True), mark or "")
    return RunTable(label or spec, spec, fingerprint, runs)


def _role(title: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", title.casefold()))
    return next((role for role, titles in _TITLES.items() if re.fullmatch(titles, words)), None)


def _header_score(row: Row) -> tuple[bool, int]:
    roles = set(map(_role, row.cells)) - {None}
    return {"problem", "design"} <= roles, len(roles)


def _records(rows: list[Row]) -> dict[int, dict[str, str]]:
    """By row number, the cells that are filled. An empty problem is that of the row above."""
    header = next((row for row in rows if _header_score(row)[0]), None)
    if header is None:
        raise InputError(
            "it has no header with the columns problem and design. Add one; run, seconds, "
            "evaluations and claimed are optional."
        )
    roles = [_role(title) for title in header.cells]
    for role, title in zip(roles, header.cells, strict=True):
        if role and roles.count(role) > 1:
            raise InputError(f"two columns give the {role}. Keep one.")
        if title and not role and (meant := nearest(title, _TITLES)) and meant not in roles:
            warn(f"the column {quoted(title)} is not read. Did you mean {meant!r}?")
    records: dict[int, dict[str, str]] = {}
    for number, cells in rows[rows.index(header) + 1 :]:
        filled = zip(roles, cells, strict=False)
        row = {role: c for role, c in filled if role and not (is_blank(c) or c.lower() == "nan")}
        if not row or cells == header.cells:
            continue
        if any(cells[len(roles) :]):
            raise InputError(f"row {number} has more cells than the header. Quote its design.")
        if "problem" not in row:
            above = next(reversed(records), 0)
            row["problem"] = records.get(above, {}).get("problem", "")
            if len(records.get(above, {})) == 1:  # a heading for the rows below it
                del records[above]
        records[number] = row
    return records


def _problem_named(name: str, problems: Mapping[str, Problem]) -> str | None:
    """The problem that a row means, by its name in any case or by its file's name."""
    if name in problems:
        return name
    spellings = name.casefold(), PureWindowsPath(name).stem.casefold()
    matches = [known for known in problems if known.casefold() in spellings]
    return matches[0] if len(matches) == 1 else None


def _no_problem(named: list[str], problems: Mapping[str, Problem]) -> InputError:
    found = f"Its first is of {quoted(named[0])}" if named else "It has none"
    wanted = quoted(", ".join(problems))
    return InputError(f"no row is of a problem in this comparison. {found}; give rows of {wanted}.")


def _add_design(run: TableRun, problem: Problem, row: Mapping[str, str], folder: Path) -> None:
    if "design" not in row:
        raise InputError("it has no design. Give one, or delete the row.")
    design: str | Path = row["design"].removeprefix("'")  # a spreadsheet's way to keep zeros
    if os.path.isfile(folder / design):
        design = folder / design
    is_rounded = problem.chooses_reliabilities
    printed = read_printed(problem, design, row.get("reliabilities") if is_rounded else None)
    if is_rounded and printed.reliabilities is None:
        raise InputError('it has no reliabilities. Give them too, as in "3 2; r = 0.77 0.87".')
    run.solutions.append(solution := evaluate_design(problem, *printed))
    if is_rounded and not solution.feasible:
        verdict = rounding_of(problem, printed, RunSettings(time_limit=ROUNDING_SECONDS)).verdict
        run.remarks += [_ROUNDING[verdict]] if verdict in _ROUNDING else []
    if "claimed" in row and run.claimed_correct is not False:
        span = reliability_span(problem, printed) if is_rounded else None
        claim = check_claim(str(typed_probability(row["claimed"])), solution, span)
        run.claimed = claim.text
        run.claimed_correct = claim.correct or claim.truncated or claim.within_rounding
        if not run.claimed_correct:
            true = reliability_text(solution.reliability, solution.unreliability)
            run.remarks += [f"it claimed {row['claimed']}, but its {problem.measure} is {true}"]


def _seconds(cell: str, mark: str | None) -> float:
    found = figure(cell)
    if found and found.is_ambiguous and not mark:
        raise InputError(
            f"the seconds {quoted(cell)} could be read in two ways. Name the decimal mark, as in "
            "table:FILE.csv[decimal=point] or [decimal=comma]."
        )
    each = 3600 * units.time(f"1 {found.unit}", "seconds") if found and found.unit else 1
    return float(each * numbers.amount(found.read(mark) if found else cell, "seconds"))


def _whole(row: Mapping[str, str], key: str, default: int) -> int:
    """Whatever the decimal mark, 20,000 and 20.000 are both twenty thousand."""
    if key not in row:
        return default
    found = figure(row[key])
    text = max(found.readings.values(), key=Decimal) if found and not found.unit else row[key]
    return numbers.whole(text, key, least=0, most=10**15)
