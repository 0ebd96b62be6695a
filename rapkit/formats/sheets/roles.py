"""A column's role, from its header, its unit and its cells together."""

import re
from collections.abc import Sequence
from functools import lru_cache
from statistics import median

from rapkit.errors import InputError, quoted, unknown
from rapkit.formats.sheets.arrangements import (
    AT_LEAST,
    AT_MOST,
    SPARES,
    SPELT_VOTE,
    VOTE,
    strategies_in,
)
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.headings import Heading, heading_of, squeezed, words_of
from rapkit.formats.sheets.quantities import is_physical, money, scale_of, share_of
from rapkit.formats.sheets.table import IGNORE, RESOURCE, Column
from rapkit.model.units import folded, unit_of

NAMES = ("subsystem", "component")
LIVES = ("failure_rate", "mtbf", "weibull_scale")
# Where a row has several, the first counts.
MEASURES = (
    *("reliability", "unreliability", "weibull_scale", "failure_rate", "mtbf"),
    *("availability", "unavailability", "reliability_min"),
)
OF_A_PART = (
    *(*MEASURES, "reliability_max", "stock", "weibull_shape", "erlang_shape", "duty"),
    *("dormant_failure_rate", "beta", "mttr", "repair_rate", "capacity"),
)
USES = (RESOURCE, "running_uses", "formulas")
ARRANGEMENTS = ("required", "min_components", "redundancy")
OF_A_SUBSYSTEM = (
    *(*ARRANGEMENTS, "max_components", "mixing", "switch", "switch_failure", "switch_mission"),
    *("demand", "repair_crews", "train", "trains_required"),
)
OF_THE_PROBLEM = ("mission_time", "measure")
ROLES = (*NAMES, *OF_A_PART, *USES, *OF_A_SUBSYSTEM, *OF_THE_PROBLEM, "units", "status", IGNORE)

# Names that need no rule. Where two columns could play one role, the earlier name here wins.
_USUAL_NAMES = {
    "subsystem": "subsystem subsystemname subsystems stage stagename block subsystemid "
    "subsystemno subsystemnumber subsystem# stageid stageno stagenumber stage# subsys sub "
    "subassembly assembly module function section group station system i",
    "component": "component componentname components componenttype part partname parttype type "
    "typename option choice alternative model name comp componentid componentno item j "
    "partnumber partno part# partid pn sku description",
    "reliability": "reliability r rel componentreliability unitreliability partreliability "
    "reliabilityr rij reliabilities survivalprobability",
    "unreliability": "unreliability q failureprobability probabilityoffailure pfail pof",
    "failure_rate": "failurerate lambda λ hazardrate failrate fit fpmh",
    "mtbf": "mtbf mttf meantimebetweenfailures meantimetofailure",
    "stock": "stock instock stocklimit available onhand qtyavailable quantityavailable inventory "
    "stockqty qtyinstock unitsinstock maxstock",
    "required": "required k krequired requiredk needed mustwork minworking koutofn "
    "qtyrequired requiredqty numberrequired unitsrequired minrequired requiredworking",
    "min_components": "mincomponents minimumcomponents min minimum mincount minqty",
    "max_components": "maxcomponents maximumcomponents max maximum cap maxcount maxqty",
    "mixing": "mixing mix allowmixing mixingallowed",
    "mission_time": "missiontime",
}
_USUAL = {
    name: (role, rank)
    for role, names in _USUAL_NAMES.items()
    for rank, name in enumerate(names.split())
}
UNUSUAL = len(_USUAL)

# The first rule that holds gives the role. Each term must hold: `a|b` is either, and `!a` is not.
# A term is a meaning from vocabulary.toml, or a fact from `_header_facts` or `_cell_facts`.
_COUNT = "numbers|empty whole !has_unit !used !harmless !unknown !failure !repair !time !demand"
_PLAIN = "!physical !notes|numbers !target !system !total !factor"
_RULES = [
    ("formulas", "formula text used|unknown !notes"),
    ("", "cost|money"),
    ("status", "status text !duty !mixing !standby_cells !yes_no"),
    ("status", "only_status text"),
    ("trains_required", "train required|min|voting|working"),
    ("train", "train !quantity !capacity !reliability !name !option !has_unit"),
    ("required", "votes !notes !name !option !component !subsystem"),
    ("required", "voting !notes !reliability !failure !rate"),
    ("redundancy", "standby_cells|spares_cells !notes !name !option !component !min !subsystem"),
    ("redundancy", "redundancy|standby text !notes !name !subsystem !allowed"),
    ("redundancy", "arrangement arranged_cells"),
    ("mixing", "mixing !unknown !has_unit"),
    ("measure", "measure text measure_cells"),
    ("stock", "stock !has_unit !number|quantity !place !notes !text|unlimited !harmless"),
    ("stock", f"available quantity|number|max {_COUNT}"),
    ("switch_failure", "switch failure|unreliability fractions !per_time !rate !failure_rate"),
    ("switch_mission", "switch mission fractions"),
    ("switch", "switch fractions !per_time !timed !time !physical !failure_rate !rate|reliability"),
    ("", "switch"),
    ("beta", "common_cause !text !per_time !failure_rate !rate !number"),
    ("", "common_cause"),
    ("dormant_failure_rate", "standby|dormant|warm failure_rate|rate|per_time !factor !physical"),
    ("", "standby|dormant|warm"),
    ("repair_crews", "crew repair|quantity|number|available|plural whole !has_unit !capacity"),
    ("repair_rate", "repair|mu rate|per_time|mu !physical !text"),
    ("mttr", "repair !text !physical !crew !interval !mtbf !probability !percent !per_time"),
    ("erlang_shape", "erlang !rate !failure_rate !per_time !text"),
    ("weibull_scale", "scale !factor|weibull !text !physical !per_time"),
    ("weibull_scale", "alpha weibull|timed !text"),
    ("weibull_shape", "shape !text !has_unit"),
    ("weibull_shape", "weibull beta|symbol_k|symbol_b|symbol_m"),
    ("beta", "beta !text !timed"),
    ("duty", "duty !text !physical !timed|share !counts|has_unit !quantity"),
    ("duty", "portion working time fractions !text !repair !failure"),
    ("duty", "share !text !used !repair !failure"),
    (
        "duty",
        "portion|percent working|time|period fractions !text !repair !failure !probability "
        "!reliability "
        "!availability !unavailability !capacity !demand !harmless !cost",
    ),
    ("unavailability", f"unavailability !text {_PLAIN}"),
    ("availability", f"availability !text !counts !timed {_PLAIN}"),
    ("mtbf", f"mtbf !per_time !text|plain !probability {_PLAIN.replace('!physical', '')}"),
    (
        "mtbf",
        "failure between|time timed|time !text !probability !rate !per_time !percent !factor "
        f"{_PLAIN}",
    ),
    ("mtbf", f"uptime timed !text !percent !fractions {_PLAIN}"),
    ("reliability", f"failure negation probability|percent !text {_PLAIN}"),
    ("unreliability", f"reliability|working negation probability !text {_PLAIN}"),
    ("unreliability", f"failure probability !text|plain {_PLAIN}"),
    ("unreliability", f"unreliability !text|plain {_PLAIN}"),
    ("failure_rate", f"failure_rate !text|plain {_PLAIN.replace('!physical', '')}"),
    ("failure_rate", f"failure rate|per_time !text|plain {_PLAIN}"),
    ("failure_rate", f"rate per_time !text !unknown !used !harmless !demand {_PLAIN}"),
    ("unreliability", "complement reliability|symbol_r"),
    ("reliability_min", "reliability|symbol_r min fractions"),
    ("reliability_max", "reliability|symbol_r max fractions"),
    ("reliability", f"reliability !text|plain !required !harmless|plain|timed {_PLAIN}"),
    ("reliability", "probability working fractions"),
    ("reliability", "symbol_r fractions !physical"),
    ("unreliability", "symbol_q fractions !physical !capacity !demand !harmless"),
    ("reliability", "only_probability fractions !mostly_low"),
    ("mission_time", "mission !text|plain !physical !unknown|timed|time"),
    ("required", f"required {_COUNT} !max !hot"),
    ("required", f"working min|quantity|number|plain {_COUNT} !max !hot|min"),
    ("required", f"working required|min|quantity {_COUNT.replace('!unknown', '!max !hot')} counts"),
    ("required", "required quantity counts !used !harmless !failure !repair !max !hot !time"),
    ("required", "min quantity capacity|demand counts !used !harmless"),
    ("required", f"symbol_k {_COUNT} !factor !capacity !shape !max"),
    ("required", f"duty {_COUNT} counts"),
    ("max_components", "places available|max|allowed whole !has_unit !text"),
    ("max_components", "max quantity counts !used !harmless !working !failure !repair !capacity"),
    ("min_components", f"min {_COUNT} !capacity"),
    (
        "max_components",
        f"max {_COUNT.replace('numbers|', 'numbers|unlimited|')} !capacity !working",
    ),
]
_PARSED = [(role, [term.split("|") for term in rule.split()]) for role, rule in _RULES]
_USED = {"cost", "weight", "volume", "power", "resource"}
_STATUS = {"include", "approved", "withdrawn", "obsolete", "available", "allowed"}
_OF_A_STATUS = {*_STATUS, "component", "option", "yes", "no", "availability"}
_UNLIMITED = re.compile(
    r"(?i)unlimited|any|none|no (limit|cap|max\w*)|inf(inite)?|∞|unbegrenzt|illimit\w+"
)


def is_unlimited(cell: str) -> bool:
    return _UNLIMITED.fullmatch(cell) is not None


def _unit_facts(units: Sequence[str]) -> set[str]:
    facts = set()
    for text in units:
        unit = unit_of(text)
        if money(text):
            facts.add("money")
        elif share_of(text):
            facts.add("share")
        elif unit and unit.clock:
            facts.add("timed" if unit.power > 0 else "per_time")
        elif is_physical(text):
            facts.add("physical")
        elif scale_of(text):
            facts.add("percent" if (scale_of(text) or 1) < 1 else "scaled")
    return facts | {"has_unit"} if units else facts


def _header_facts(heading: Heading) -> set[str]:
    facts = _unit_facts(heading.units) | heading.meanings
    symbols = {word for word in heading.unknown if re.fullmatch(r"\d+|.|[kqr]?i?j?", word)}
    facts.add("plain" if symbols.issuperset(heading.unknown) else "unknown")
    if "plain" in facts and not facts & _USED:
        facts |= {f"symbol_{symbol[0]}" for symbol in symbols}
    if heading.meanings & _STATUS and heading.meanings <= _OF_A_STATUS and "plain" in facts:
        facts.add("only_status")  # as "Approved?" is, and "Approved for marine use?" is not
    if heading.meanings - {"time"} == {"probability"} and ("plain" in facts or not symbols):
        facts.add("only_probability")
    if re.match(r"1 ?[-−–] ?[^\W\d]", heading.title) and "timed" not in facts:
        facts.add("complement")
    if facts & _USED:
        facts.add("used")
    return facts | {"plural"} if heading.name.endswith(("s", "en")) else facts


def _cell_facts(cells: Sequence[str]) -> set[str]:
    cells = [cell for cell in cells if not is_blank(cell)]
    figures = list(filter(None, map(figure, cells)))
    sizes = [found.size for found in figures]
    texts = {folded(cell) for cell in cells if not figure(cell)}
    meant = [words_of(text).meanings for text in list(texts)[:50]]
    strategies = {name for text in list(texts)[:50] for name in strategies_in(text)}
    are_counts = all(AT_LEAST.fullmatch(text) or AT_MOST.fullmatch(text) for text in texts)
    is_text = 2 * len(figures) < len(cells) and not are_counts
    is_whole = all(size.is_integer() for size in sizes)
    holds = {
        "empty": not cells,
        "text": is_text,
        "numbers": cells and not is_text,
        "whole": is_whole,
        "counts": is_whole and 1 < max(sizes, default=0) <= 16,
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


def facts_of(heading: Heading, cells: Sequence[str]) -> frozenset[str]:
    facts = _header_facts(heading) | _cell_facts(cells)
    if "percent" in facts and "numbers" in facts:
        facts.add("fractions")
    return frozenset(facts - {"counts"} if "has_unit" in facts else facts)


def usual(heading: Heading) -> tuple[str, int]:
    """The role that a header names outright, if any, and its rank among the role's names."""
    name = squeezed(heading.name)
    spelt = next((role for role in ROLES if squeezed(role) == name), "")
    return _USUAL.get(name) or (spelt if "_" in spelt else "", UNUSUAL)


def role_of(heading: Heading, facts: frozenset[str]) -> str:
    """The role of a column of figures or rules. Names and resources are settled later."""
    named = usual(heading)[0]
    if named in NAMES and not facts & {"redundancy", "standby"}:
        return ""
    if named in _USUAL_NAMES and not heading.aside and "has_unit" not in facts:
        if named != "stock" or "yes_no" not in facts:
            return "required" if "votes" in facts else named
    elif named and named not in _USUAL_NAMES:
        return named
    for role, terms in _PARSED:
        if all(any((fact.lstrip("!") in facts) != (fact[0] == "!") for fact in t) for t in terms):
            return role
    if named in MEASURES or named == "mission_time":  # a flow in m3/s is no unreliability
        return "" if facts & {"physical", "money"} else named
    return "" if "has_unit" in facts or named in NAMES else named


@lru_cache(maxsize=4096)
def likely_role(title: str) -> str:
    """What a header suggests before its cells are seen."""
    heading = heading_of(title)
    return role_of(heading, frozenset(_header_facts(heading) | {"numbers", "whole", "fractions"}))


def stated_role(text: object) -> tuple[str, str]:
    """The role in a --column flag, and any unit after it: "mtbf (years)"."""
    name, _, unit = str(text).partition("(")
    key = squeezed(name)
    known = {squeezed(role): role for role in ROLES} | {"uses": RESOURCE, "blocks": "train"}
    if key not in known:
        error = unknown("role", name.strip(), ROLES)
        raise InputError(f"--column: {error} The roles are: {', '.join(ROLES)}.")
    unit = unit.strip(" )")
    if unit and not heading_of(f"cost ({unit})").units:
        raise InputError(f"--column: the unit {quoted(unit)} is unknown. Give one such as h or kg.")
    return known[key], unit


def rank_of(column: Column) -> int:
    role, rank = usual(column.heading)
    return -1 if column.is_stated else rank if role == column.role else UNUSUAL
