"""What the title of one column says: a name, units, and the meanings of its words."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from rapkit.formats.sheets.quantities import (
    CURRENCY_CODES,
    CURRENCY_SIGNS,
    is_unit,
    money,
    scale_of,
)
from rapkit.formats.sheets.vocabulary import CAMEL_CASE, synonyms, words_of
from rapkit.model.units import HOUR, Unit, folded, unit_of

# The units that are cut from the end of a resource's name.
NAME_UNITS = "kg|g|lbs?|oz|t|k?w|l|m[23]?|cm3?|mm|h|hrs?|hours|years"
USUAL_RESOURCES = ("cost", "weight", "volume", "power")

_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(
    rf"(?:[\s_,/]+(?:in[\s_]+)?(?:{NAME_UNITS}|{CURRENCY_CODES})"
    rf"|[\s_,/]*(?:in )?[%{CURRENCY_SIGNS}])$"
)
SYMBOLS = synonyms("symbols")
_TIMES = {"mtbf", "repair", "mission", "period", "life", "scale", "time", "interval"}
_HAVING_UNITS = {
    *_TIMES - {"time"},
    *USUAL_RESOURCES,
    "capacity",
    "demand",
    "resource",
    "irrelevant",
}
_WORD_BREAKS = re.compile(
    rf"(?<=[^\W\d]{{2}})(?=[/%×{CURRENCY_SIGNS}])|(?<=λ)|[_@=]|,(?!\d)|(?<=[^\W_])-(?=[^\W\d])"
)
_MARKED_SCALE = re.compile(r"(?i)[%‰×^⁻⁰-⁹³]|x ?1|e-?\d|[/'] ?\d|per |000s|thous|mill|ppm|perc|pct")
_SHORT_SPANS = re.compile(r"(?i)(?<!\S)(min|an?|pa|d|s|j|ar|tag|y|mo|std|run)\.?(?!\S)")
_FAILING = {"failure", "failure_rate", "reliability", "unreliability"}
_PERIODS = {"annual": "/year", "monthly": "/month", "daily": "/day", "hourly": "/h"}


class ParsedTitle(NamedTuple):
    text: str
    name: str  # in lower case, without the unit
    units: tuple[str, ...]  # "R at 1000 h (%)" has two
    aside: str  # what stands in brackets and is no unit
    meanings: frozenset[str]
    unknown: tuple[str, ...]  # its other words, symbols and numbers

    @property
    def unit(self) -> str:
        return " ".join(self.units)


def bare_name(title: str) -> str:
    """A title in lower case without its unit: "weight" for "Weight (kg)" or "weight, kg"."""
    text = " ".join(unicodedata.normalize("NFKC", title[:200]).lower().split())
    name = " ".join(_BRACKETED.sub(" ", text).split()).strip(" :*")
    has_brackets = any(map(any, _BRACKETED.findall(text)))
    return (name if has_brackets or money(name) else _TRAILING_UNIT.sub("", name)) or text


def squeezed(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\s_\-./:]+", "", unicodedata.normalize("NFKC", name).casefold())


def title_key(title: object) -> str:
    """A title without its unit, case and punctuation."""
    return squeezed(bare_name(str(title)))


@lru_cache(maxsize=4096)
def parse_title(title: str) -> ParsedTitle:
    title = " ".join(title.split())
    text = title[:200].translate(str.maketrans("（）【】，％／", "()[],%/"))
    said = words_of(text).meanings
    units, asides = [], []
    for inside in (a or b for a, b in _BRACKETED.findall(text)):
        for piece in re.split(r"[,;] |;|,(?!\d)", inside):
            unit, rest = _unit_in(piece.strip(), said, bracketed=True)
            units.append(unit)
            asides.append(rest)
    unit, rest = _unit_in(_BRACKETED.sub(" ", text).strip(" :*"), said, bracketed=False)
    if len(unit) == 1 and unit.isalpha() and any(units):  # the T of "Life T (months)" is a symbol
        unit, rest = "", f"{rest} {unit}"
    units = list(dict.fromkeys(filter(None, [unit, *units])))
    aside = " ".join(filter(None, asides))
    words = words_of(f"{rest} {aside}")
    # "Failures per year" and "FIT" say what they are in their unit.
    meanings = words.meanings | words_of(" ".join(units)).meanings & {"failure", "failure_rate"}
    if meanings & _FAILING and not any(u and u.clock for u in map(unit_of, units)):
        units += [unit for meaning, unit in _PERIODS.items() if meaning in meanings][:1]
    return ParsedTitle(title, bare_name(title), tuple(units), aside, meanings, words.unknown)


def _unit_in(text: str, meanings: frozenset[str], *, bracketed: bool) -> tuple[str, str]:
    """Split a text into its longest run of words that is a unit, and the other words."""
    if share := re.fullmatch(r"(?i)% of (.*demand)", text):  # here a demand counts no time
        return "%", share[1]
    is_symbol = text in ("k", "n", "N", "j", "m", "t") and not meanings & _HAVING_UNITS
    if bracketed and is_unit(text) and not is_symbol:
        return text.removeprefix("in "), ""
    text = re.sub(r"(?i) ?(per|/) ?(unit|each|piece|ea)\b|/(?=fit\b)", " ", text)
    tokens = _WORD_BREAKS.sub(" ", CAMEL_CASE.sub(" ", text)).split()[:16]
    for length in range(len(tokens), 0, -1):
        for start in range(len(tokens) - length, -1, -1):
            before, after = tokens[:start], tokens[start + length :]
            run = " ".join(tokens[start : start + length])
            if _is_plainly_unit(run, meanings, is_last=bool(before) and not after):
                return re.sub("^(in|en|of) |(?<=%) (of|de)$", "", run), " ".join(before + after)
    return "", text


def _is_plainly_unit(text: str, meanings: frozenset[str], is_last: bool) -> bool:
    """Whether words outside brackets are a unit. There "min", "a", "k" and "fit" seldom are."""
    first = words_of(text.split()[0]).meanings
    if not is_unit(text) or first & {"working", "each", "equipment", "notes"}:
        return False  # "Mfr" is a manufacturer, not millions of francs
    is_divided = text[0] == "/" and not meanings & {*_FAILING, "rate", "mu", "working", "duty"}
    if is_divided and (meanings & _TIMES or not (unit_of(text) or Unit()).clock):
        return False  # "MTTF / h" is in hours
    if scale_of(text):
        return _MARKED_SCALE.search(text) is not None
    timed = unit_of(text)
    if timed and timed.clock:
        if timed.power == -1:
            return text != "fit" or not meanings & {"min", "max", "quantity", "required"}
        if re.fullmatch(r"\d+ [^\W\d]+", text) and text[-2:].lower() != " a":
            return True
        if _SHORT_SPANS.search(folded(text)):
            return is_last and bool(meanings & _TIMES)
        return timed.clock == HOUR or bool(meanings & _TIMES)  # not in "Demand" or "Duty cycle"
    if money(text) and ("failure_rate" in first or (text.isalpha() and len(text) < 3)):
        return is_last  # "FR" at the start is a failure rate, not francs
    return is_last or len(text) > 1 or money(text) is not None


def resource_meant(name: str) -> str:
    """The plainest name for a resource: "cost" for "Unit price ($)" and for "Stückkosten"."""
    parsed = parse_title(name)
    if money(parsed.unit) and not parsed.meanings and not parsed.unknown:
        return "cost"
    usual = parsed.meanings.intersection(USUAL_RESOURCES)
    others = parsed.meanings - usual - {"each", "unit", "quantity", "component"}
    if len(usual) == 1 and not others and all(len(word) == 1 for word in parsed.unknown):
        return min(usual)
    word = re.sub("^unit(?=.)|(?<=.)(each|perunit)$", "", squeezed(parsed.name))
    return SYMBOLS.get(word.rstrip("ij"), word)
