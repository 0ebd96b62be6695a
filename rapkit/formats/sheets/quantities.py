"""The units of resources and capacities: money, and what pint can convert."""

import re
import unicodedata
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.vocabulary import synonyms, word_lists
from rapkit.model.units import HOUR, Unit, unit_of

CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|krw|rub|twd"
CURRENCY_SIGNS = "$¢-¥\u20a0-\u20bf"

_CURRENCIES = word_lists("currencies")
_SIGNS = {sign for code, signs in _CURRENCIES.items() for sign in (code, *signs)}
# The long patterns stay strings, so that they are compiled only if a unit is met.
MONEY = "|".join(
    [*map(re.escape, sorted(_SIGNS, key=lambda s: (-len(s), s))), f"[{CURRENCY_SIGNS}]"]
)
_WORDS = synonyms("units")
_SYMBOL = (
    r"(?:[kmgµμ]?(?:wh?|wp|we|va|var|v|ah?|j|pa|hz|nm?)|[kmgt](?:b|bps|bit|ib)|[kmµμ]?g|[kcdm]?m|"
    r"[mhk]?l|t|lb|oz|tons?|ft|inch|gal|hp|btu|m?barg?|psig?|rpm|gpm|lpm|s?cfm|mgd|mld|tph|dba?|"
    rf"° ?[cfk]|deg ?[cf]|r?u|tr|rt|{'|'.join(_WORDS)})(?:(?<=[mt])\^?[23])?"
)
_PHYSICAL = rf"(?:(?:sq|cu)\.? ?)?{_SYMBOL}(?: ?(?:/|per ) ?(?:{_SYMBOL}|[a-z]{{1,6}}))?"
# Symbols that pint spells otherwise, or takes for something else. A "?" is never converted.
# Symbols that are not listed keep their case, which tells the prefixes m and M apart.
_RESPELLINGS = (
    "kg=kg g=g t=t w=W kw=kW va=VA kva=kVA wh=Wh kwh=kWh l=l v=V kv=kV a=A ah=A*h hp=hp btu=Btu "
    "gpm=gal/min lpm=l/min cfm=ft**3/min tph=t/h mld=Ml/d hr=h yr=common_year y=common_year "
    "year=common_year tb=TB gb=GB mb=MB gbps=Gbit/s mbps=Mbit/s ton=? tons=? u=? ru=? nm=?"
)
_FOR_PINT = _WORDS | dict(pair.split("=") for pair in _RESPELLINGS.split())


def _normal(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.replace("³", "3").replace("²", "2")).split())


def is_power_of_ten(number: Fraction) -> bool:
    return re.fullmatch("10*", str(max(number, 1 / number))) is not None


def scale_of(text: str) -> Fraction | None:
    """The factor of a unit that is only a scale, such as "x 10^-3", "%" or "thousands"."""
    unit = unit_of(text)
    return unit.factor if unit and not unit.clock and is_power_of_ten(unit.factor) else None


@lru_cache(maxsize=1024)
def money(text: str) -> tuple[frozenset[str], Unit] | None:
    """The currencies that a unit such as "k€" or "$M/year" may mean, and the rest of it."""
    found = re.fullmatch(rf"(.*?)({MONEY})\.?(.*)", _normal(text).lower())
    if not found:
        return None
    if found[1].strip() not in ("", "t") and not scale_of(found[1]):
        return None  # the "rs" of "hrs" does not stand for rupees
    rest = f"{'k' if found[1] == 't' else found[1]} {found[3]}".strip()  # TEUR is German for k€
    unit = unit_of(rest) if rest else Unit()
    codes = [code for code, signs in _CURRENCIES.items() if found[2] in (code, *signs)]
    return (frozenset(codes or [found[2]]), unit) if unit and unit.power <= 0 else None


def is_physical(text: str) -> bool:
    return re.fullmatch(_PHYSICAL, _without_scale(text)[1].lower()) is not None


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    unit = unit_of(text)
    is_timed = (unit and unit.clock) or share_of(text)
    return bool(is_timed or scale_of(text) or money(text) or is_physical(text))


def share_of(text: str) -> Fraction | None:
    """What share of the time a unit such as "h/day" stands for."""
    found = re.fullmatch(r"(?i)(.+?) ?((?:/|per |pro |par |por ).+)", text)
    part, whole = (unit_of(found[1]), unit_of(found[2])) if found else (None, None)
    if part and whole and (part.power, part.clock, whole.clock) == (1, HOUR, HOUR):
        return part.factor * whole.factor
    return None


def _without_scale(text: str) -> tuple[Fraction, str]:
    before, _, symbol = _normal(text).rpartition(" ")
    scale = scale_of(before)
    return (scale, symbol) if scale else (Fraction(1), _normal(text))


def factor(source: str, target: str) -> Fraction:
    """What a number in `source` is multiplied by to be in `target`, which may be no unit."""
    if source == target or not source:
        return Fraction(1)
    paid, priced = money(source), money(target)
    if paid and priced and not paid[0] & priced[0]:
        raise InputError(
            f"{source} and {target} are two currencies, which are never converted. Use one."
        )
    if source != "m" or priced:  # "m" is metres, but millions where the target is money
        ours, theirs = _amount_of(source), _amount_of(target)
        if ours and theirs and ours.power == theirs.power:
            return ours.factor / theirs.factor
        if ours and not paid and not ours.clock:
            return ours.factor / _without_scale(target)[0]
    timed, wanted = unit_of(source), unit_of(target)
    if (
        timed
        and wanted
        and timed.clock
        and (timed.clock, timed.power) == (wanted.clock, wanted.power)
    ):
        return timed.factor / wanted.factor
    (scale, symbol), (other_scale, other) = _without_scale(source), _without_scale(target)
    return scale / other_scale * _physical_factor(symbol, other)


def _amount_of(text: str) -> Unit | None:
    """Money or a plain number, with its scale."""
    if paid := money(text):
        return paid[1]
    scale = scale_of(text) if text else Fraction(1)
    return Unit(scale) if scale else None


def _physical_factor(source: str, target: str) -> Fraction:
    ours, theirs = _spelt_for_pint(source), _spelt_for_pint(target)
    if source.lower() == target.lower() and ours == theirs:
        return Fraction(1)
    if is_physical(source) and is_physical(target) and not re.search("[?°]|deg", ours + theirs):
        registry, pint_error = _pint()
        with suppress(pint_error):
            return Fraction(registry.Quantity(Fraction(1), ours).to(theirs).magnitude)
    raise InputError(f"{quoted(source)} does not convert to {quoted(target)}. Use one unit.")


def _spelt_for_pint(symbol: str) -> str:
    symbol = re.sub(r"(?i)^(sq|cu)\.? ?(\w+)", lambda m: m[2] + "23"[m[1].lower() == "cu"], symbol)
    symbol = re.sub(r"[^\W\d]+", lambda m: _FOR_PINT.get(m[0].lower(), m[0]), symbol)
    return re.sub(r"(?<=[a-zA-Z])\^?([23])", r"**\1", symbol)


@cache
def _pint() -> tuple[Any, type[Exception]]:
    """pint's registry of units, and the class of its errors."""
    import pint  # it takes half a second, and few tables mix physical units

    return pint.UnitRegistry(non_int_type=Fraction), pint.PintError
