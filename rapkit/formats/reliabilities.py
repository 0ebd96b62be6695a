"""Chosen reliabilities as papers print them: "n = (3, 2, 2), r = (0.7794, 0.8718, 0.9029)"."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

from rapkit.errors import InputError
from rapkit.model.evaluation import Counts, Solution
from rapkit.model.numbers import probability, written
from rapkit.model.problem import Problem
from rapkit.model.wording import counted

_LABEL = re.compile(r"\b[nrx]_?\{?[0-9]*\}?\s*[=:]", re.IGNORECASE)
_DECIMAL = re.compile(
    r"(?<![\w.])(?:[0-9]*\.[0-9]+(?:e[-+]?[0-9]+)?|[0-9]+e-[0-9]+)(?![\w.])", re.I
)
_BRACKETS = re.compile(r"(\([0-9]+\))|[()\[\]{}@$]")  # but (12) is a count


def split_off_reliabilities(text: str) -> tuple[str, list[Decimal]]:
    """The text of the counts, and the reliabilities: every number with a decimal point."""
    if re.search(r"(?<![\w.])0,[0-9]{3}", text) and not _DECIMAL.search(text):
        raise InputError("the design seems to have decimal commas. Write 0.779, with a point.")
    text = _LABEL.sub(" ", text)
    counts = _BRACKETS.sub(lambda found: found[1] or " ", _DECIMAL.sub(" ", text))
    return counts, list(map(Decimal, _DECIMAL.findall(text)))


def format_reliabilities(solution: Solution) -> str:
    """Those of the types that are held, with every digit."""
    rows = zip(solution.counts, solution.reliabilities or (), strict=True)
    digits = [written(r) for row in rows for count, r in zip(*row, strict=True) if count]
    return " ".join(text if "." in text else f"{text}.0" for text in digits)


def in_rows(problem: Problem, flat: Sequence[Any]) -> list[list[Any]]:
    """A value for each type, shaped like counts."""
    values = iter(flat)
    return [list(islice(values, len(subsystem.components))) for subsystem in problem.subsystems]


def reliabilities_in_rows(problem: Problem, counts: Counts, flat: Sequence[Any]) -> list[list[Any]]:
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
            return in_rows(problem, [given.get(t) for t in range(len(types))])
    raise InputError(
        f"the design has {counted(len(flat), 'number')} for reliabilities, but it holds "
        f"{counted(len(layouts[2]), 'type')} whose reliability is chosen. Give one for each, in "
        "order and with a decimal point."
    )


def _agrees(printed: Any, fixed: float) -> bool:
    return abs(probability(printed, "a reliability") - fixed) < 1e-3
