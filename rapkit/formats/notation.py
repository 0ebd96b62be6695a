"""Designs as papers print them, read and written.

A subsystem is a group of digits: its counts (0030), or the type of each component (33300000).
Chosen reliabilities follow, as in "n = (3, 2, 2), r = (0.7794, 0.8718, 0.9029)".
"""

import re
from collections.abc import Sequence
from decimal import Decimal

from rapkit.errors import InputError, located, quoted, unknown, warn
from rapkit.model.display.wording import counted, type_name
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import written
from rapkit.model.problem import Problem
from rapkit.model.rules import MAX_HELD
from rapkit.model.subsystem import Subsystem

FORMS = ("counts", "components")
PAPER_WIDTH = 8  # the paper pads each component list with zeros to this many digits

_DIGIT = r"[0-9]|\([1-9][0-9]{1,6}\)"  # a number over 9 stands in parentheses
_GROUP = re.compile(f"(?:{_DIGIT})++")
_PREFIX = re.compile(rf"\s*(?:({'|'.join(FORMS)})\s*:|x\s*=)?\s*", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;|&]+")
_CHOICE = 'Begin the design with "counts:" or "components:" to say which.'
_LABEL = re.compile(r"\b[nrx]_?\{?[0-9]*\}?\s*[=:]", re.IGNORECASE)
_DECIMAL = re.compile(
    r"(?<![\w.])(?:[0-9]*\.[0-9]+(?:e[-+]?[0-9]+)?|[0-9]+e-[0-9]+)(?![\w.])", re.I
)
_BRACKETS = re.compile(r"(\([0-9]+\))|[()\[\]{}@$]")  # but (12) is a count


def format_design(counts: Sequence[Sequence[int]] | Solution, form: str = "counts") -> str:
    """A group of digits for each subsystem: how many of each type, or each component's type.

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


def format_reliabilities(solution: Solution) -> str:
    """The reliabilities of the types that are held, with every digit."""
    rows = zip(solution.counts, solution.reliabilities or (), strict=True)
    digits = [written(r) for row in rows for count, r in zip(*row, strict=True) if count]
    return " ".join(text if "." in text else f"{text}.0" for text in digits)


def _group(numbers: Sequence[int]) -> str:
    return "".join(str(number) if number < 10 else f"({number})" for number in numbers)


def looks_like_a_file_name(text: str) -> bool:
    body = _PREFIX.sub("", text, count=1)
    return bool(re.search(r"[/\\]|\.[A-Za-z]\w*$", body) or re.match(r"[^\W\d_][^=:]*$", body))


def parse_design(problem: Problem, text: str) -> tuple[Sequence[object], list[Decimal] | None]:
    """The counts, as a row for each subsystem or as one flat list, and any reliabilities."""
    text = re.sub(r"#.*", "", text)
    if not problem.chooses_reliabilities:
        return _counts_in(problem, text), None
    text, reliabilities = split_off_reliabilities(text)
    words = [word.strip("()") for word in _WORD.findall(text)]
    is_flat = len(words) == len(problem.columns.works)  # a number for each type
    if is_flat and all(re.fullmatch("[0-9]{1,7}", word) for word in words):
        return list(map(int, words)), reliabilities or None
    return _counts_in(problem, text), reliabilities or None


def parse_group(subsystem: Subsystem, text: str) -> list[int]:
    """One subsystem's counts: a group of digits, or words such as "2 x premium + 1 x standard"."""
    text, kinds = text.strip(), len(subsystem.components)
    with located("subsystem", subsystem.name):
        if kinds == 1 and re.fullmatch("[0-9]{1,7}", text):
            return [int(text)]
        if _GROUP.fullmatch(text):
            return _as_counts([int(digit.strip("()")) for digit in re.findall(_DIGIT, text)], kinds)
        row, example = [0] * kinds, f"2 x {subsystem.components[0].name}"
        numbers = {
            n.casefold(): k
            for k, c in enumerate(subsystem.components)
            for n in (type_name(c), c.name)
        }
        for term in re.split(r" *\+ *(?=[0-9]+ *[x×] )", text):
            if not (found := re.fullmatch(r"([0-9]{1,7}) *[x×] +(.+)", term)):
                raise InputError(
                    f"{quoted(text)} gives no counts. Give a digit for each of its "
                    f"{counted(kinds, 'type')}, or words such as {quoted(example)}."
                )
            if found[2].casefold() not in numbers:
                raise unknown("type", found[2], [c.name for c in subsystem.components])
            row[numbers[found[2].casefold()]] += int(found[1])
        return row


def split_off_reliabilities(text: str) -> tuple[str, list[Decimal]]:
    """The text of the counts, and the reliabilities: every number with a decimal point."""
    if re.search(r"(?<![\w.])0,[0-9]{3}", text) and not _DECIMAL.search(text):
        raise InputError("the design seems to have decimal commas. Write 0.779, with a point.")
    text = _LABEL.sub(" ", text)
    counts = _BRACKETS.sub(lambda found: found[1] or " ", _DECIMAL.sub(" ", text))
    return counts, list(map(Decimal, _DECIMAL.findall(text)))


def _counts_in(problem: Problem, text: str) -> list[list[int]]:
    prefix = _PREFIX.match(text)
    assert prefix  # every part of the pattern is optional
    groups = _groups(text[prefix.end() :].strip(), len(problem.subsystems))
    stated = (prefix[1] or "").lower()
    if stated != "components" and problem.columns.installed:
        groups = _with_long_counts(problem, groups, bool(stated))
    form = stated or _form_of(problem, groups)
    read = _as_counts if form == "counts" else _as_components
    rows = []
    for subsystem, group in zip(problem.subsystems, groups, strict=True):
        with located("subsystem", subsystem.name):
            rows.append(read(group, len(subsystem.components)))
    return rows


def _groups(text: str, subsystems: int) -> list[list[int]]:
    text = text.strip("\"'“”[]")
    if text[:1] + text[-1:] == "()" and not re.match(_DIGIT, text):
        text = text[1:-1]
    words = _WORD.findall(text)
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


def _with_long_counts(
    problem: Problem, groups: list[list[int]], are_counts: bool
) -> list[list[int]]:
    """Where a subsystem has one type and room for them, 12 is twelve units.

    That is only for a plant with installed units. On a blank sheet, 30 is 3 padded with a zero.
    """
    types = [len(subsystem.components) for subsystem in problem.subsystems]
    if max(types) > 1 and all(len(group) == max(types) for group in groups):
        is_padded = all(not any(group[kinds:]) for group, kinds in zip(groups, types, strict=True))
        if is_padded:
            return groups
    joined = []
    for group, kinds, rule in zip(groups, types, problem.rules, strict=True):
        digits = _group(group)
        is_number = kinds == 1 and re.fullmatch("[1-9][0-9]{1,5}", digits)
        joined.append(
            [int(digits)] if is_number and int(digits) <= (rule.cap or MAX_HELD) else group
        )
    if are_counts or not all(map(_could_be_list, groups, types)):
        return joined
    if joined != groups:
        warn("the design is read as lists of components. For eleven units, write (11).")
    return groups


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
