"""The role that a column's title names outright, or that the rules in rules.toml give it."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from rapkit.formats.sheets.reading.columns.facts import title_facts
from rapkit.formats.sheets.reading.working import WorkingColumn
from rapkit.formats.sheets.roles import MEASURES, NAMES, ROLES
from rapkit.formats.sheets.titles import ParsedTitle, parse_title, squeezed
from rapkit.formats.sheets.vocabulary import word_lists

_FILE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_TITLES = word_lists("titles")
_RANKED = {
    squeezed(title): (role, rank)
    for role, titles in _TITLES.items()
    for rank, title in enumerate(titles)
}
UNLISTED = len(_RANKED)  # the rank of a title that is not among its role's in the vocabulary
_OWN_NAMES = {squeezed(role): role for role in ROLES.keys() - word_lists("ambiguous")["roles"]}


def _terms(rule: str) -> list[list[str]]:
    spelt_out = re.sub(r"@(\w+)", lambda found: _FILE["shared"][found[1]], rule)
    return [term.split("|") for term in spelt_out.split()]


_RULES = [(role, _terms(rule)) for role, rule in _FILE["rules"]]
# Titles such as "Max" or "Q" name these roles only if no unit or remark suggests another.
_CONTESTED = _TITLES.keys() & {*NAMES, *(role for role, _ in _RULES)}


def named_role(parsed: ParsedTitle) -> tuple[str, int]:
    """The role that a title names outright, if any, and its rank among that role's titles."""
    name = squeezed(parsed.name)
    return _RANKED.get(name) or (_OWN_NAMES.get(name, ""), UNLISTED)


def terms_for(role: str) -> set[str]:
    """The facts that speak for a role in any of its rules."""
    return {fact for own, terms in _RULES if own == role for term in terms for fact in term}


def rank_of(column: WorkingColumn) -> int:
    """How strong a column's claim to its role is. The lowest rank is the strongest."""
    role, rank = named_role(column.parsed)
    return -1 if column.is_stated else rank if role == column.role else UNLISTED


def role_of(parsed: ParsedTitle, facts: frozenset[str]) -> str:
    """The role of a column of figures or rules. Names and resources are settled later."""
    named = named_role(parsed)[0]
    if named in NAMES and not facts & {"redundancy", "standby"}:
        return ""
    if named and named not in _CONTESTED:
        return named
    is_bare = not parsed.aside and "has_unit" not in facts
    if named and is_bare and not (named == "stock" and "yes_no" in facts):
        return "required" if "votes" in facts else named
    for role, terms in _RULES:
        if all(any((fact.lstrip("!") in facts) != (fact[0] == "!") for fact in t) for t in terms):
            return str(role)
    if named in MEASURES or named == "mission_time":  # but Q in m3/s is a flow
        return "" if facts & {"physical", "money"} else named
    return "" if "has_unit" in facts or named in NAMES else named


@lru_cache(maxsize=4096)
def likely_role(title: str) -> str:
    """What a title suggests before its cells are seen."""
    parsed = parse_title(title)
    return role_of(parsed, frozenset(title_facts(parsed) | {"numbers", "whole", "fractions"}))
