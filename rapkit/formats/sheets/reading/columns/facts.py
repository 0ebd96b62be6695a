"""The facts about a column's title, unit and cells on which the guesses rest.

A fact is a word. It is one of the meanings of the title's words, or one of those defined here.
"""

import re
from collections.abc import Sequence
from statistics import median

from rapkit.formats.sheets.arrangements import (
    AT_LEAST,
    AT_MOST,
    SPARES,
    SPELT_VOTE,
    VOTE,
    strategies_in,
)
from rapkit.formats.sheets.cells import figure, is_blank, is_unlimited
from rapkit.formats.sheets.quantities import is_physical, money, scale_of, share_of
from rapkit.formats.sheets.titles import ParsedTitle
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import folded, unit_of

_USED = {"cost", "weight", "volume", "power", "resource"}
_STATUS = {"include", "approved", "withdrawn", "obsolete", "available", "allowed"}
_OF_A_STATUS = {*_STATUS, "component", "option", "yes", "no", "availability"}


def _unit_facts(units: Sequence[str]) -> set[str]:
    facts = set()
    for text in units:
        unit = unit_of(text)
        if money(text):
            facts.add("money")
        elif share_of(text):
            facts.add("share")  # of the time, as in h/day
        elif unit and unit.clock:
            facts.add("timed" if unit.power > 0 else "per_time")
        elif is_physical(text):
            facts.add("physical")
        elif scale_of(text):
            facts.add("percent" if (scale_of(text) or 1) < 1 else "scaled")
    return facts | {"has_unit"} if units else facts


def title_facts(parsed: ParsedTitle) -> set[str]:
    facts = _unit_facts(parsed.units) | parsed.meanings
    symbols = {word for word in parsed.unknown if re.fullmatch(r"\d+|.|[kqr]?i?j?k?", word)}
    # A title is plain if all its words are known, apart from numbers and symbols such as "rij".
    facts.add("plain" if symbols.issuperset(parsed.unknown) else "unknown")
    if "plain" in facts and not facts & _USED:
        facts |= {f"symbol_{symbol[0]}" for symbol in symbols}
    if parsed.meanings & _STATUS and parsed.meanings <= _OF_A_STATUS and "plain" in facts:
        facts.add("only_status")  # as "Approved?" is, and "Approved for marine use?" is not
    if parsed.meanings - {"time"} == {"probability"} and ("plain" in facts or not symbols):
        facts.add("only_probability")
    if re.match(r"1 ?[-−–] ?[^\W\d]", parsed.text) and "timed" not in facts:
        facts.add("complement")  # as in "1 - R"
    if facts & _USED:
        facts.add("used")  # it names something that parts use up
    return facts | {"plural"} if parsed.name.endswith(("s", "en")) else facts


def _cell_facts(cells: Sequence[str]) -> set[str]:
    cells = [cell for cell in cells if not is_blank(cell)]
    figures = list(filter(None, map(figure, cells)))
    sizes = [found.size for found in figures]
    texts = list(dict.fromkeys(folded(cell) for cell in cells if not figure(cell)))
    meant = [words_of(text).meanings for text in texts[:50]]
    strategies = {name for text in texts[:50] for name in strategies_in(text)}
    are_counts = all(AT_LEAST.fullmatch(text) or AT_MOST.fullmatch(text) for text in texts)
    is_text = 2 * len(figures) < len(cells) and not are_counts
    is_whole = all(size.is_integer() for size in sizes)
    holds = {
        "empty": not cells,
        "text": is_text,
        "numbers": cells and not is_text,
        "whole": is_whole,
        "counts": is_whole and 1 < max(sizes, default=0) <= 16,  # could be numbers of units
        "zeros": 0 in sizes,
        "years": is_whole and sizes and all(1900 <= size <= 2100 for size in sizes),
        "fractions": not is_text and all(0 <= f.size <= 1 or f.unit == "%" for f in figures),
        "mostly_low": sizes
        and median(f.size / (100 if f.unit == "%" else 1) for f in figures) < 0.5,
        "unlimited": texts and all(map(is_unlimited, texts)),
        "yes_no": is_text and all(words & {"yes", "no"} for words in meant),
        "measure_cells": texts and all(words & {"reliability", "availability"} for words in meant),
        "votes": any(VOTE.match(text) or SPELT_VOTE.fullmatch(text) for text in texts),
        "spares_cells": any("+" in text and SPARES.match(text) for text in texts),
        "arranged_cells": strategies
        or any(re.match(r"\d+ ?([+/]|[x×] ?\d+ ?%)", t) for t in texts),
        "standby_cells": (strategies - {"active"} and any("standby" in words for words in meant))
        or (strategies >= {"active", "cold"} and "active" in texts),
    }
    facts = {fact for fact, is_so in holds.items() if is_so}
    return facts if is_text else facts | _unit_facts(list({f.unit for f in figures} - {""}))


def facts_of(parsed: ParsedTitle, cells: Sequence[str]) -> frozenset[str]:
    facts = title_facts(parsed) | _cell_facts(cells)
    if "percent" in facts and "numbers" in facts:
        facts.add("fractions")
    return frozenset(facts - {"counts"} if "has_unit" in facts else facts)
