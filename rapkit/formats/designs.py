"""Designs in the literature's two forms: counts (0030) and component lists (33300000)."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rapkit.errors import InputError, located, quoted, unknown, warn
from rapkit.formats.documents.schema import check_format
from rapkit.formats.documents.syntax import parse_json
from rapkit.formats.reliabilities import (
    format_reliabilities,
    in_rows,
    reliabilities_in_rows,
    split_off_reliabilities,
)
from rapkit.formats.text import decode, read_bytes
from rapkit.model.evaluation import (
    Counts,
    Solution,
    checked_counts,
    checked_reliabilities,
    evaluate_well_formed,
)
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.model.wording import counted

FORMS = ("counts", "components")
PAPER_WIDTH = 8  # the paper pads each component list with zeros to this many digits

_DIGIT = r"[0-9]|\([1-9][0-9]{1,6}\)"  # a number over 9 stands in parentheses
_GROUP = re.compile(f"(?:{_DIGIT})++")
_PREFIX = re.compile(rf"\s*(?:({'|'.join(FORMS)})\s*:|x\s*=)?\s*", re.IGNORECASE)
_CHOICE = 'Begin the design with "counts:" or "components:" to say which.'


class Printed(NamedTuple):
    """A design as it was given."""

    counts: Counts
    reliabilities: Any  # shaped like the counts, each with the digits that it had; or None


def read_design(problem: Problem, design: Any) -> Counts:
    """The counts of a design given as counts, a Solution, digits, or a JSON or text file."""
    return read_printed(problem, design).counts


def evaluate_design(problem: Problem, design: Any, reliabilities: Any = None) -> Solution:
    """The figures of a design in any form that `read_design` takes, with its reliabilities."""
    counts, given = read_printed(problem, design, reliabilities)
    return evaluate_well_formed(problem, counts, checked_reliabilities(problem, counts, given))


def read_printed(problem: Problem, design: Any, reliabilities: Any = None) -> Printed:
    """`reliabilities` stand in for any that the design has."""
    counts, own = _read(problem, design)
    given = own if reliabilities is None and problem.chooses_reliabilities else reliabilities
    if isinstance(given, str):
        given = split_off_reliabilities(given)[1]
    if _is_flat(given) and problem.chooses_reliabilities:
        given = reliabilities_in_rows(problem, counts, given)
    return Printed(counts, given)


def _read(problem: Problem, design: Any) -> Printed:
    if isinstance(design, str) and _is_inline(design):
        return _from_text(problem, design)
    if isinstance(design, str | os.PathLike):
        with located(str(design)):
            return _from_text(problem, decode(read_bytes(Path(design)), str(design)))
    if isinstance(design, Result):
        design = {"counts": design.solution}
    reliabilities = None
    if isinstance(design, Mapping):
        check_format(design)
        design, reliabilities = design.get("counts"), design.get("reliabilities")
        if design is None:
            raise InputError('there are no "counts" in it. Give the output of a successful solve.')
    if isinstance(design, Solution):
        reliabilities = design.reliabilities
    elif problem.chooses_reliabilities and _is_flat(design) and len(design) == _types(problem):
        design = in_rows(problem, design)
    return Printed(checked_counts(problem, design), reliabilities)


def _is_flat(values: Any) -> bool:
    is_list = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    return is_list and all(isinstance(v, str) or not isinstance(v, Iterable) for v in values)


def _types(problem: Problem) -> int:
    return sum(len(subsystem.components) for subsystem in problem.subsystems)


def format_design(counts: Sequence[Sequence[int]] | Solution, form: str = "counts") -> str:
    """A group of digits a subsystem: how many of each type, or each component's type.

    A Solution's chosen reliabilities follow.
    """
    if form not in FORMS:
        raise unknown("design form", form, FORMS)
    rows, chosen = counts.counts if isinstance(counts, Solution) else counts, ""
    if isinstance(counts, Solution) and counts.reliabilities:
        chosen = f"; r = {format_reliabilities(counts)}"
    if form == "counts":
        return " ".join(map(_group, rows)) + chosen
    lists = [[kind for kind, count in enumerate(row, 1) for _ in range(count)] for row in rows]
    like_counts = all(len(held) == len(row) for held, row in zip(lists, rows, strict=True))
    prefix = "components: " if like_counts or chosen or not all(lists) else ""
    return prefix + " ".join(_group(held or [0]) for held in lists) + chosen


def _group(numbers: Sequence[int]) -> str:
    return "".join(str(number) if number < 10 else f"({number})" for number in numbers)


def _is_inline(design: str) -> bool:
    """Whether an argument is the design itself, and not the name of a file."""
    body = _PREFIX.sub("", design, count=1)
    like_a_file = re.search(r"[/\\]|\.[A-Za-z]\w*$", body) or re.match(r"[^\W\d_][^=:]*$", body)
    return not os.path.isfile(design) and not like_a_file


def _from_text(problem: Problem, text: str) -> Printed:
    if re.match(r"\s*(\{|\[\s*\[)", text):
        return _read(problem, parse_json(text))
    text = re.sub(r"#.*", "", text)
    if not problem.chooses_reliabilities:
        return Printed(_counts_in(problem, text), None)
    text, reliabilities = split_off_reliabilities(text)
    words = [word.strip("()") for word in re.findall(r"[^\s,;|&]+", text)]
    if len(words) == _types(problem) and all(re.fullmatch("[0-9]{1,7}", word) for word in words):
        counts = checked_counts(problem, in_rows(problem, list(map(int, words))))
    else:
        counts = _counts_in(problem, text)
    return Printed(counts, reliabilities or None)


def _counts_in(problem: Problem, text: str) -> Counts:
    prefix = _PREFIX.match(text)
    assert prefix  # every part of the pattern is optional
    groups = _groups(text[prefix.end() :].strip(), len(problem.subsystems))
    form = (prefix[1] or _form_of(problem, groups)).lower()
    read = _as_counts if form == "counts" else _as_components
    rows = []
    for subsystem, group in zip(problem.subsystems, groups, strict=True):
        with located(f"subsystem {quoted(subsystem.name)}"):
            rows.append(read(group, len(subsystem.components)))
    return checked_counts(problem, rows)


def _groups(text: str, subsystems: int) -> list[list[int]]:
    text = text.strip("\"'“”[]")
    if text[:1] + text[-1:] == "()" and not re.match(_DIGIT, text):
        text = text[1:-1]
    words = re.findall(r"[^\s,;|&]+", text)
    if len(words) != subsystems and text.count(",") == subsystems - 1 > 0:
        words = re.sub(r"\s", "", text).split(",")  # a group broken across lines
    for word in words:
        if not _GROUP.fullmatch(word):
            raise InputError(
                f"the design has {quoted(word)}, which is not digits. Give a group of digits "
                'for each subsystem, as in "0030 200", or a JSON file with counts.'
            )
    if len(words) != subsystems:
        raise InputError(
            f"the design has {counted(len(words), 'group')} of digits, but the problem has "
            f"{counted(subsystems, 'subsystem')}. Give one group for each, in quotes."
        )
    return [[int(digit.strip("()")) for digit in re.findall(_DIGIT, word)] for word in words]


def _form_of(problem: Problem, groups: list[list[int]]) -> str:
    """Counts have a digit for each type. Lists have no zeros, or are padded to a full width."""
    types = [len(subsystem.components) for subsystem in problem.subsystems]
    pairs = list(zip(groups, types, strict=True))
    could_be_lists = all(_could_be_list(group, kinds) for group, kinds in pairs)
    unpadded = all(0 not in group for group in groups)
    padded = all(
        len(group) in (rule.cap, PAPER_WIDTH)
        for group, rule in zip(groups, problem.rules, strict=True)
    )
    if all(len(group) == kinds for group, kinds in pairs):
        if (
            could_be_lists
            and (unpadded or padded)
            and any(g != _as_components(g, k) for g, k in pairs)
        ):
            warn('the design is read as counts. If it lists components, put "components:" first.')
        return "counts"
    rectangular = all(len(group) == max(types) and not any(group[kinds:]) for group, kinds in pairs)
    if (padded and not rectangular) or (unpadded and could_be_lists):
        return "components"
    if could_be_lists:
        raise InputError(
            f"the design is ambiguous: it could be counts or component lists. {_CHOICE}"
        )
    return "counts"


def _could_be_list(group: list[int], types: int) -> bool:
    held = len(group) - group.count(0)
    return held > 0 and 0 not in group[:held] and max(group) <= types


def _as_counts(group: list[int], types: int) -> list[int]:
    if len(group) < types or any(group[types:]):
        raise InputError(
            f"{quoted(_group(group))} has {counted(len(group), 'digit')}, but there are "
            f"{counted(types, 'type')}. Give one count for each type; write 12 as (12)."
        )
    return group[:types]


def _as_components(group: list[int], types: int) -> list[int]:
    if max(group) > types:
        raise InputError(
            f"the component list {quoted(_group(group))} names type {max(group)}. "
            f"Give types from 1 to {types}."
        )
    return [group.count(kind) for kind in range(1, types + 1)]
