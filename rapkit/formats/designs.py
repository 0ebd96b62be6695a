"""A design in any form that a user gives it: counts, a result, digits, or a file.

It is first read to plain counts and reliabilities. Those are then checked, and evaluated, once.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from rapkit.errors import InputError, located
from rapkit.formats.documents.schema import check_format
from rapkit.formats.documents.syntax import parse_json
from rapkit.formats.notation import (
    looks_like_a_file_name,
    parse_design,
    split_off_reliabilities,
)
from rapkit.formats.text import decode, read_bytes
from rapkit.model.display.wording import counted
from rapkit.model.evaluation import (
    Counts,
    Solution,
    checked_counts,
    checked_reliabilities,
    evaluate_well_formed,
)
from rapkit.model.numbers import probability
from rapkit.model.problem import Problem
from rapkit.model.result import Result


class Printed(NamedTuple):
    """A design with its counts checked, and its reliabilities still as they were printed."""

    counts: Counts
    reliabilities: Any  # shaped like the counts, each with the digits that it had; or None


def read_design(problem: Problem, design: Any) -> Counts:
    """The counts of a design: counts, a Solution, digits, a JSON or text file, or a report."""
    return read_printed(problem, design).counts


def evaluate_design(problem: Problem, design: Any, reliabilities: Any = None) -> Solution:
    """The figures of a design in any form that `read_design` takes, with its reliabilities."""
    counts, given = read_printed(problem, design, reliabilities)
    return evaluate_well_formed(problem, counts, checked_reliabilities(problem, counts, given))


def read_printed(problem: Problem, design: Any, reliabilities: Any = None) -> Printed:
    """`reliabilities`, if they are given, replace any that the design has."""
    is_file = isinstance(design, os.PathLike) or (
        isinstance(design, str) and (os.path.isfile(design) or looks_like_a_file_name(design))
    )
    with located(str(design)) if is_file else nullcontext():
        if is_file:
            design = _in_file(problem, Path(design))
        rows, own = _plain(problem, design)
        types = len(problem.columns.works)
        if problem.chooses_reliabilities and _is_flat(rows) and len(rows) == types:
            rows = _in_rows(problem, rows)
        counts = checked_counts(problem, rows)
    if reliabilities is None and problem.chooses_reliabilities:
        reliabilities = own
    if isinstance(reliabilities, str):
        reliabilities = split_off_reliabilities(reliabilities)[1]
    if problem.chooses_reliabilities and _is_flat(reliabilities):
        reliabilities = _reliabilities_in_rows(problem, counts, reliabilities)
    return Printed(counts, reliabilities)


def _in_file(problem: Problem, path: Path) -> Any:
    # Only a design in a file needs these, and every solve loads this file.
    from rapkit.formats.documents.as_sheets import design_in
    from rapkit.formats.sheets.grid.workbooks import Workbook, workbook_format

    data = read_bytes(path)
    return (
        design_in(Workbook(data), str(path), problem)
        if workbook_format(data)
        else decode(data, str(path))
    )


def _plain(problem: Problem, design: Any) -> tuple[Any, Any]:
    """The counts and the reliabilities that a design holds, neither of them checked."""
    if isinstance(design, str):
        if not re.match(r"\s*(\{|\[\s*\[)", design):
            return parse_design(problem, design)
        design = parse_json(design)
    if isinstance(design, Result):
        design = {"counts": design.solution}
    reliabilities = None
    if isinstance(design, Mapping):
        check_format(design)
        design, reliabilities = design.get("counts"), design.get("reliabilities")
        if design is None:
            raise InputError('there are no "counts" in it. Give the output of a successful solve.')
    if isinstance(design, Solution):
        return design.counts, design.reliabilities
    return design, reliabilities


def _is_flat(values: Any) -> bool:
    is_list = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    return is_list and all(isinstance(v, str) or not isinstance(v, Iterable) for v in values)


def _in_rows(problem: Problem, flat: Sequence[Any]) -> list[list[Any]]:
    """A flat list with a value for each type, shaped like counts."""
    return [list(flat[types]) for types in problem.columns.slices]


def _reliabilities_in_rows(
    problem: Problem, counts: Counts, flat: Sequence[Any]
) -> list[list[Any]]:
    """The list may leave out the types that are not held, those that are fixed, or both."""
    types = [component for subsystem in problem.subsystems for component in subsystem.components]
    held = [t for t, count in enumerate(count for row in counts for count in row) if count]
    layouts: list[Sequence[int]] = [held, range(len(types))]
    layouts += [[t for t in layout if types[t].reliability_range] for layout in layouts]
    for layout in (layout for layout in layouts if len(layout) == len(flat)):
        given = dict(zip(layout, flat, strict=True))
        if all(
            types[t].reliability_range or _agrees(r, types[t].reliability) for t, r in given.items()
        ):
            return _in_rows(problem, [given.get(t) for t in range(len(types))])
    raise InputError(
        f"the design has {counted(len(flat), 'number')} for reliabilities, but it holds "
        f"{counted(len(layouts[2]), 'type')} whose reliability is chosen. Give one for each, in "
        "order and with a decimal point."
    )


def _agrees(printed: Any, fixed: float) -> bool:
    """Whether a printed figure could be that of a type whose reliability is not chosen."""
    return abs(probability(printed, "a reliability") - fixed) < 1e-3
