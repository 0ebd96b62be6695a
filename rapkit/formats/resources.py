"""Resource names: matching what a user types to what a file says, and catching slips."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal

from rapkit.errors import InputError, nearest, quoted, unknown, warn
from rapkit.formats.documents.schema import Draft
from rapkit.model.numbers import MAX_EXPONENT, exact, without_noise
from rapkit.model.parts import Subsystem
from rapkit.model.problem import MAX_RESOURCES
from rapkit.model.rules import ALL_UNITS

CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|krw|rub|twd"
CURRENCY_SIGNS = "$¢-¥\u20a0-\u20bf"
UNITS = "kg|g|lbs?|oz|t|k?w|l|m[23]?|cm3?|mm|h|hrs?|hours|years"

_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(
    rf"(?:[\s_,/]+(?:in[\s_]+)?({UNITS}|{CURRENCY_CODES})|[\s_,/]*(?:in )?([%{CURRENCY_SIGNS}]))$"
)
_SPELLINGS = {"hr": "h", "hrs": "h", "hours": "h", "lbs": "lb", "percent": "%", "pct": "%"}
_SYNONYMS = {"price": "cost", "c": "cost", "mass": "weight", "wt": "weight", "w": "weight"}


def split_unit(header: str) -> tuple[str, str]:
    """("weight", "kg") for "Weight (kg)", "WEIGHT [kg]" or "weight, kg"."""
    text = " ".join(unicodedata.normalize("NFKC", header[:200]).lower().split())
    unit = " ".join(a or b for a, b in _BRACKETED.findall(text))
    name = " ".join(_BRACKETED.sub(" ", text).split()).strip(" :*")
    if not unit and (found := _TRAILING_UNIT.search(name)):
        name, unit = name[: found.start()], found[1] or found[2]
    return (name, usual_unit(unit)) if name else (text, "")


def usual_unit(unit: str) -> str:
    return _SPELLINGS.get(unit.strip(), unit.strip())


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
    if squeezed(typed) == ALL_UNITS and ALL_UNITS not in map(squeezed, known):
        return ALL_UNITS
    for key in (squeezed, lambda text: squeezed(split_unit(text)[0]), meaning):
        matches = [resource for resource in known if key(resource) == key(typed)]
        if len(matches) == 1:
            if key is meaning:
                warn(f"the {what} {quoted(typed)} is taken to mean {quoted(matches[0])}.")
            return matches[0]
        if matches:
            raise InputError(
                f"the {what} {quoted(typed)} could mean {quoted(matches[0])} or "
                f"{quoted(matches[1])}. Give the full name."
            )
    raise unknown(what, typed, known)


def resources_of(subsystems: Iterable[Subsystem]) -> Counter[str]:
    """How many components name each resource."""
    return Counter(name for s in subsystems for c in s.components for name in c.resources)


def review_amounts(draft: Draft, place: str) -> None:
    """Point out what a document probably did not mean: gaps, slips and binary noise."""
    limits = draft["limits"] if isinstance(draft.get("limits"), Mapping) else {}
    parts = [(s, c) for s in draft["subsystems"] for c in s.components]
    named = resources_of(draft["subsystems"])
    if len(named) > MAX_RESOURCES:
        return  # the model refuses this
    partial = [resource for resource, times in named.most_common() if times < len(parts)]
    for position, resource in enumerate(partial):
        suspects = partial if resource in limits else partial[position + 1 :]
        slips = {name for name in suspects if name not in limits and _is_slip(name, resource)}
        for subsystem, component in parts if slips else ():
            if resource not in component.resources and (
                found := slips.intersection(component.resources)
            ):
                raise InputError(
                    f"{_where(subsystem, component.name)}: unknown resource {quoted(min(found))}. "
                    f"Did you mean {quoted(resource)}? If not, give that too, as 0."
                )
    for resource in partial:
        subsystem, component = next((s, c) for s, c in parts if resource not in c.resources)
        warn(
            f"{place}: {_where(subsystem, component.name)} has no {quoted(resource)}, which counts "
            f"as 0 ({len(parts) - named[resource]:,} of {len(parts):,} components have none)."
        )
    uses = dict.fromkeys(use for _, c in parts for use in c.uses.values() if type(use) is not int)
    _warn_of_noise([*map(exact, uses), *limits.values()], place)


def _warn_of_noise(amounts: Iterable[object], place: str) -> None:
    for amount in amounts:
        if isinstance(amount, Decimal) and abs(amount.adjusted()) <= MAX_EXPONENT:
            meant = without_noise(amount)
            if meant is not amount and meant != amount:
                warn(
                    f"{place}: {amount} looks like binary rounding of {meant:f}. It is taken "
                    "exactly as written, so correct it if a limit is to be met exactly."
                )
                return


def _where(subsystem: Subsystem, component: str) -> str:
    return f"subsystem {quoted(subsystem.name)}: component {quoted(component)}"


def _is_slip(name: str, resource: str) -> bool:
    if re.findall(r"\d+", name) != re.findall(r"\d+", resource):  # as with r1 and r2
        return False
    return sorted(name) == sorted(resource) or nearest(name, [resource], cutoff=0.75) is not None
