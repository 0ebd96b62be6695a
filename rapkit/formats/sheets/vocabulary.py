"""The lists in vocabulary.toml, and finding their words in a text."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from rapkit.model.units import folded

_LISTS: dict[str, Any] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"  # scripts that put no spaces between words
_WORD = rf"\d+|[α-ω]+|[{_UNSPACED}]+|[^\W\d_α-ω{_UNSPACED}]+"
CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


class Words(NamedTuple):
    meanings: frozenset[str]
    unknown: tuple[str, ...]  # the words, symbols and numbers that have no meaning


def word_lists(section: str) -> dict[str, list[str]]:
    return {name: words.split() for name, words in _LISTS[section].items()}


def synonyms(section: str) -> dict[str, str]:
    """From each word in a section to the name of its list."""
    return {word: name for name, words in word_lists(section).items() for word in words}


def phrases(name: str) -> re.Pattern[str]:
    """A pattern that matches any of a list of phrases, whatever their case."""
    return re.compile("|".join(_LISTS["phrases"][name]), re.IGNORECASE)


@cache
def condition_titles() -> dict[str, re.Pattern[str]]:
    """For each role in a table of conditions, a pattern that matches its titles."""
    return {role: re.compile("|".join(own)) for role, own in _LISTS["conditions"].items()}


@cache
def _search_terms() -> dict[str, list[tuple[int, str, set[str]]]]:
    """What to look for in a text that has a space at each end, by its first three letters.

    Each has its meanings, and a rank that puts the longest first.
    """
    meanings: dict[str, set[str]] = {}
    for meaning, words in _LISTS["meanings"].items():
        for word in folded(words).split():
            if word < _UNSPACED[0]:
                word = f" {word} ".replace(" *", "").replace("* ", "")
            meanings.setdefault(word.replace("_", " "), set()).add(meaning)
    terms: dict[str, list[tuple[int, str, set[str]]]] = {}
    for rank, word in enumerate(sorted(meanings, key=lambda word: -len(word.strip()))):
        terms.setdefault(word.split()[0][:3], []).append((rank, word, meanings[word]))
    return terms


@lru_cache(maxsize=4096)
def words_of(text: str) -> Words:
    text = folded(CAMEL_CASE.sub(" ", text[:300])).replace("#", " no ")
    rest, meanings = f" {' '.join(re.findall(_WORD, text))} ", set()
    terms = _search_terms()
    starts = terms.keys() & {rest[at : at + n] for n in (1, 2, 3) for at in range(len(rest))}
    for _, word, meant in sorted(term for start in starts for term in terms[start]):
        while (start := rest.find(word)) >= 0:
            is_stem = word[0] == " " != word[-1]
            end = rest.index(" ", start + len(word)) if is_stem else start + len(word)
            rest = f"{rest[:start]} | {rest[end:]}"
            meanings |= meant
    return Words(frozenset(meanings - {"filler"}), tuple(rest.replace("|", "").split()))


@cache
def _things() -> dict[str, str]:
    return {
        word: kind.partition("/")[0]
        for kind in _LISTS["things"]["kinds"].split()
        for word in kind.split("/")
    }


def things_in(text: str) -> frozenset[str]:
    """The kinds of equipment that a text names, such as a pump."""
    words = re.findall(r"[^\W\d_]+", folded(text[:100]))
    return frozenset(
        filter(None, (_things().get(w) or _things().get(w.removesuffix("s")) for w in words))
    )


def sense_of(text: str) -> int:
    """How many of the things that every parts list has are named at the start of a text."""
    expected = {"subsystem", "component", "option", "reliability", "failure", "mtbf", "cost"}
    lines = text.splitlines()[:30]
    return len(expected.intersection(m for line in lines for m in words_of(line).meanings))
