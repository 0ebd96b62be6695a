"""Cells and notes that say how a subsystem works: 2oo3, 2 of 3, 3 x 50%, N+1, cold standby."""

import math
import re
from functools import lru_cache
from typing import Any

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import folded

_N = "[0-9]{1,6}"
VOTE = re.compile(rf"(?<![\d.])({_N})[ -]?(?:oo|o\.o\.|out[ -]of)[ -]?({_N}|n)d?\b")
SPELT_VOTE = re.compile(
    rf"(?<![\d.])({_N})[ -]?(?:of|aus|von|v|sur|parmi|de|su|uit|van|av|z|из)[ -]?({_N}|n)\b"
)
SPARES = re.compile(rf"\b({_N})?n(?: ?\+ ?({_N}))?\b")

_K_OUT_OF_N = (
    VOTE,
    SPELT_VOTE,
    re.compile(rf"({_N}) ?/ ?({_N}|n)\b"),
    re.compile(rf"(?P<n>{_N}) ?[取中选] ?(?P<k>{_N})"),
    re.compile(rf"({_N})(?: ?(?:duty|w|用))? ?\+ ?{_N}()"),
)
_SHARES = re.compile(rf"{_N} ?[x×] ?([1-9][0-9]?|100)(?:[.,]\d+)? ?%")
NUMBER_WORDS = {word: n for n, word in enumerate(("one", "two", "three", "four", "five", "six"), 1)}
AT_LEAST = re.compile(
    rf"(?:at least|any|min\w*\.?|≥|>=)? ?({_N}|{'|'.join(NUMBER_WORDS)})(?![\w.,:/-])"
)
AT_MOST = re.compile(r"(?i)(?:up to|at most|max\w*\.?|≤|<=) ?([0-9]+)")
_NUMERALS = str.maketrans("一二三四五六", "123456")
_STRATEGIES = {"hot": "active", "cold": "cold", "warm": "warm"}
# The meanings of words that may stand beside an arrangement without changing it.
_MAY_ACCOMPANY = {"standby", "redundancy", "voting", "required", "working", "quantity", "unit"}
_MAY_ACCOMPANY |= {"min", "duty"}
_NEEDED = re.compile(
    rf"(?<![\w.+-])([0-9]{{1,3}}|{'|'.join(NUMBER_WORDS)})(?: of (?:the )?\w+)?(?: units?)? "
    r"(?:must (?:always )?(?:run|work|operate|be (?:running|working|operating|on|in service))"
    r"|(?:are )?(?:required|needed)(?: to (?:run|work|operate)|\W*$))"
)
_COUNTED_THINGS = re.compile(r"(hour|day|week|month|year|slot|port|bolt|bay|cable|adapter)s")
_STANDBY = re.compile(r"\b(cold|warm)[ -](?:stand-?by|spares?)")


def strategies_in(text: str) -> list[str]:
    return [name for meaning, name in _STRATEGIES.items() if meaning in words_of(text).meanings]


def arrangement(cell: str, role: str, title_meanings: frozenset[str]) -> dict[str, Any]:
    """The keys that a cell gives its subsystem.

    Of "2oo3" only the 2 is kept, since the solver chooses how many units to fit. "2N+1" gives
    `spares` = (2, 1), which asks for at least 2 k + 1 units where k must work.
    """
    text, keys = folded(cell[:200]).translate(_NUMERALS), dict[str, Any]()
    if found := next(filter(None, (form.search(text) for form in _K_OUT_OF_N)), None):
        needed, fitted = found.group("k", "n") if found.lastgroup else found.groups()
        if not int(needed) or (fitted.isdigit() and int(needed) > int(fitted)):
            raise InputError(f"{quoted(cell)} is no k-out-of-n. Write it as in 2oo3.")
        keys["required"] = int(needed)
    elif found := _SHARES.search(text):
        keys["required"] = math.ceil(99 / int(found[1]))  # three of 33% are enough
    elif found := SPARES.search(text):
        keys["spares"] = int(found[1] or 1), int(found[2] or 0)
    elif role != "redundancy" and (found := AT_LEAST.match(text)):
        count = NUMBER_WORDS.get(found[1]) or int(found[1])
        keys["min_components" if role == "min_components" else "required"] = count
    words = words_of(text.replace(found[0], " ") if found else text)
    meanings = words.meanings
    denies_standby = "standby" in title_meanings and meanings and meanings <= {"no", "number"}
    all_work = "working" in meanings and meanings <= {"working", "common"}
    if strategies := strategies_in(text):
        keys["redundancy"], meanings = strategies, meanings & {"no", "duty"}
    elif not found and (denies_standby or all_work):
        keys["redundancy"], meanings = ["active"], frozenset()
    elif meanings == {"yes"} and title_meanings & {"cold", "warm"}:
        keys["redundancy"], meanings = sorted(title_meanings & {"cold", "warm"}), frozenset()
    elif "standby" in meanings or (meanings == {"yes"} and "standby" in title_meanings):
        raise InputError(
            f"{quoted(cell)} does not say if a spare ages. Write cold, warm or active."
        )
    if not keys or words.unknown or meanings - _MAY_ACCOMPANY:
        raise InputError(
            f"{quoted(cell)} is not understood. Write the number that must work, 2oo3, N+1, "
            "active, cold or warm."
        )
    return keys


@lru_cache(maxsize=4096)
def rules_in(text: str) -> dict[str, Any]:
    """The keys that are stated in a text such as "Fans (2oo3)" or "Pumps, 2 of 3 needed"."""
    text, keys = folded(text[:500]), dict[str, Any]()
    found = VOTE.search(text) or _NEEDED.search(text)
    if found and not _COUNTED_THINGS.search(found[0]):
        keys["required"] = NUMBER_WORDS.get(found[1]) or int(found[1])
    if (found := _STANDBY.search(text)) and not re.search(r"\bno[nt]?\b", text):
        keys["redundancy"] = [found[1]]
    return keys


@lru_cache(maxsize=4096)
def withdraws(note: str) -> bool:
    """Whether a note says that its part is not to be used."""
    clauses = [words_of(clause) for clause in re.split(r"[-–,;:.(!] ?", note[:200], maxsplit=4)]
    return any(
        words.meanings & {"withdrawn", "obsolete"}
        and all(map(str.isdigit, words.unknown))
        and words.meanings <= {"withdrawn", "obsolete", "notes", "component"}
        for words in clauses
    )
