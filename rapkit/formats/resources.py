"""Resource names: matching what a user types to what a file says, and catching slips."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal

from rapkit.errors import InputError, nearest, quoted, unknown, warn
from rapkit.formats.documents import Draft
from rapkit.model.numbers import LongDecimal, exact, without_noise, written
from rapkit.model.parts import Subsystem
from rapkit.model.problem import MAX_RESOURCES

CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|krw|rub|twd"
CURRENCY_SIGNS = "$¢-¥\u20a0-\u20bf"
UNITS = "kg|g|lbs?|oz|t|k?w|l|m[23]?|cm3?|mm|h|hrs?|hours|years"

_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(
    rf"(?:[\s_,/]+(?:in[\s_]+)?({UNITS}|{CURRENCY_CODES})|[\s_,/]*(?:in )?([%{CURRENCY_SIGNS}]))$"
)
_SYNONYMS = {"price": "cost", "c": "cost", "mass": "weight", "wt": "weight", "w": "weight"}


def split_unit(header: str) -> tuple[str, str]:
    """("weight", "kg") for "Weight (kg)", "WEIGHT [kg]" or "weight, kg"."""
    text = " ".join(unicodedata.normalize("NFKC", header[:200]).lower().split())
    unit = " ".join(a or b for a, b in _BRACKETED.findall(text))
    name = " ".join(_BRACKETED.sub(" ", text).split()).strip(" :*")
    if not unit and (found := _TRAILING_UNIT.search(name)):
        name, unit = name[: found.start()], found[1] or found[2]
    return (name, unit.strip()) if name else (text, "")


def squeezed(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\s_\-./:]+", "", unicodedata.normalize("NFKC", name).casefold())


def meaning(name: str) -> str:
    """What a name comes to without its unit: "cost" for "Unit price ($)"."""
    word = re.sub("^unit(?=.)|(?<=.)(each|perunit)$", "", squeezed(split_unit(name)[0]))
    return _SYNONYMS.get(word, word)


def match_resource(name: object, resources: Iterable[str], what: str = "limit") -> str:
    """The resource that a user means by `name`."""
    known, typed = list(resources), str(name)
    if typed in known:
        return typed
    for key in (squeezed, lambda text: squeezed(split_unit(text)[0]), meaning):
        matches = [resource for resource in known if key(resource) == key(typed)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"the {what} {quoted(typed)} could mean {quoted(matches[0])} or "
                f"{quoted(matches[1])}. Give the full name."
            )
    raise unknown(what, typed, known)


def resources_of(subsystems: Iterable[Subsystem]) -> Counter[str]:
    """How many components name each resource."""
    return Counter(name for s in subsystems for c in s.components for name in c.uses)


def review_amounts(draft: Draft, place: str) -> None:
    """Point out what a document probably did not mean: gaps, slips and binary noise."""
    subsystems, limits = draft["subsystems"], draft.get("limits")
    named = resources_of(subsystems)
    if len(named) > MAX_RESOURCES:
        return  # the model refuses this
    uses = [(s, c) for s in subsystems for c in s.components]
    limited = limits if isinstance(limits, Mapping) else {}
    for resource, times in named.most_common():
        lacking = [(s, c) for s, c in uses if resource not in c.uses] if times < len(uses) else []
        for subsystem, component in lacking:
            for name in component.uses:
                rarer = named[name] <= times and name not in limited
                if (rarer or resource in limited) and _is_slip(name, resource, limited):
                    raise InputError(
                        f"{_where(subsystem, component.name)}: {unknown('resource', name, [resource])} "
                        f"If they differ, add {resource} = 0."
                    )
    for resource, times in named.items():
        if times < len(uses):
            subsystem, component = next((s, c) for s, c in uses if resource not in c.uses)
            warn(
                f"{place}: {_where(subsystem, component.name)} has no {quoted(resource)}, which "
                f"counts as 0 ({len(uses) - times:,} of {len(uses):,} components have none)."
            )
    amounts = {value for _, c in uses for value in c.uses.values() if type(value) is not int}
    decimals = [exact(value) for value in amounts]
    for value in [*sorted(decimals), *(v for v in limited.values() if isinstance(v, Decimal))]:
        if value.is_finite() and (meant := without_noise(value)) != value:
            warn(
                f"{place}: {value} looks like binary rounding of {written(LongDecimal(meant))}. "
                "It is taken exactly as written; correct it if a limit should be met exactly."
            )
            break


def _where(subsystem: Subsystem, component: str) -> str:
    return f"subsystem {quoted(subsystem.name)}: component {quoted(component)}"


def _is_slip(name: str, resource: str, limited: Mapping[str, object]) -> bool:
    if name in limited or re.findall(r"\d+", name) != re.findall(r"\d+", resource):
        return False
    return sorted(name) == sorted(resource) or nearest(name, [resource], cutoff=0.75) is not None
