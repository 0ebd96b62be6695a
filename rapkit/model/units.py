"""Times, rates and scales with their units: "15 years", "250 FIT", "%/1000h", "x 10^-3".

These are not left to pint, which takes half a second to load, has a year of 365.25 days and
knows neither FIT nor "per million hours".
"""

import re
import unicodedata
from decimal import Context
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.model import numbers

HOURS_A_YEAR = 8760
HOUR = "h"

# A quotient such as 0.2 / 8760 does not terminate. Reliabilities need 30 of its digits.
_QUOTIENTS = Context(prec=45)
_SPANS = {
    (Fraction(1, 3600), HOUR): "s sec secs second seconds sekunden secondes segundos 秒 с",
    (Fraction(1, 60), HOUR): "min mins minute minutes minuten minutos minuti 分钟 мин",
    (Fraction(1), HOUR): "h hr hrs hour hours fh std stunde stunden betriebsstunden heure heures "
    "hora horas ora ore uur uren tim timmar timer godz godzin saat 小时 小時 時間 시간 ч час часов",
    (Fraction(24), HOUR): "d day days tag tage tagen j jour jours dia dias giorno giorni dag dagen "
    "dagar dni 天 日 сут",
    (Fraction(168), HOUR): "wk wks week weeks woche wochen semaine semaines semana semanas 周",
    (Fraction(730), HOUR): "mo mos mth mths month months monat monate monaten mois mes meses "
    "mese mesi maand maanden 月 个月 ヶ月 мес",
    (Fraction(HOURS_A_YEAR), HOUR): "y yr yrs year years a pa annum jahr jahre jahren an ans annee "
    "annees ano anos anno anni jaar ar rok lat lata 年 년 г год года лет",
    # Other things in which a life is counted. They cannot be converted to hours.
    (Fraction(1), "cycle"): "cycle cycles cyc operations ops zyklen schaltspiele ciclos cicli",
    (Fraction(1), "demand"): "demand demands start starts",
    (Fraction(1), "km"): "km",
    (Fraction("1.609344"), "km"): "mi mile miles",
}
_SPAN_OF = {word: span for span, words in _SPANS.items() for word in words.split()}
_POWERS = {
    -6: "ppm",
    -3: "‰ permille",
    -2: "% pct percent prozent",
    2: "hundred",
    3: "k thousand thousands tsd tausend mille milliers 千 тыс",
    4: "万",
    5: "lakh lakhs",
    6: "m mn mio mln million millions millionen millon millones milhao milhoes milioni 百万 млн",
    7: "crore crores",
    9: "bn billion billions",
}
_SCALE_OF = {w: Fraction(10) ** power for power, words in _POWERS.items() for w in words.split()}
_RATES = {"fit": "/1e9h", "fits": "/1e9h", "fpmh": "/1e6h", "pmh": "/1e6h", "fpy": "/y"}
_PER = frozenset(["/", "per", "pro", "par", "por", "pr", "je", "na", "cada", "ogni", "на", "每"])
_FILLER_WORDS = (
    "x × * · in on of de en f fail fails failure failures faults events operating operation "
    "running "
    "run flight flying calendar unit device op ausfalle pannes defaillances fallos fallas falhas "
    "guasti storingen 次 回 件"
)
_FILLERS = frozenset(_FILLER_WORDS.split())
_POWER_OF_TEN = re.compile(r"(?<![\d.])10 ?(?:(?:\^|\*\*) ?\(?([+-]?\d{1,2})\)?|(-\d{1,2})|e(\d))")
_TOKEN = re.compile(r"\^? ?-1(?!\d)|(?:\d+\.?\d*)?e[+-]?\d{1,2}(?!\d)|\d+\.?\d*|[^\W\d_]+|\S")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–", "0123456789-+--")
_BARRED = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "æ": "ae"})
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\d.,]| \d)\s*(.+)", re.S)


class Unit(NamedTuple):
    """`scale` times a span to the `power`: 1 for a time, -1 for a rate, 0 for a mere scale."""

    scale: Fraction = Fraction(1)
    power: int = 0
    span: Fraction = Fraction(1)  # in `clock`s
    clock: str = ""  # HOUR, or what else a life is counted in
    per: Fraction = Fraction(1)  # the 1000 of "per 1000 h"

    @property
    def factor(self) -> Fraction:
        """What a number in this unit is multiplied by to be in, or per, one `clock`."""
        return self.scale / self.per * self.span**self.power


def folded(text: str) -> str:
    """Lower case, without accents, and with 10⁻³ as 10^-3."""
    if text.isascii():
        return text.lower()
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text).translate(_RAISED)
    bare = re.sub(
        "[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold().translate(_BARRED))
    )
    return unicodedata.normalize("NFC", bare)


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """The time, rate or scale that all of `text` spells, if it does."""
    scale = span = per = Fraction(1)
    clock, power, divides = "", 0, False
    tokens = _tokens(text) if len(text) <= 80 else []
    if re.search(r"\bm (\d|/|\^)", " ".join(tokens)):
        return None  # metres, not millions
    for token in tokens:
        if token in _PER and not divides and not clock:
            divides = True
        elif re.fullmatch(r"\^? ?-1", token) and power == 1:
            power = -1
        elif token in _SPAN_OF and not clock:
            (span, clock), power = _SPAN_OF[token], -1 if divides else 1
        elif multiple := _multiple(token):
            scale, per = (scale, per * multiple) if divides else (scale * multiple, per)
        elif token not in _FILLERS:
            return None
    if not clock and _FILLERS.issuperset(set(tokens) - _PER):
        return None
    return Unit(scale, power, span, clock, per)


def _tokens(text: str) -> list[str]:
    text = re.sub(r"(?<=\d)[, '](?=000)|(?<=\d)\.(?=000)", "", folded(text))
    text = re.sub(r"^'?000'?s?\b", "1000", text.replace("p.a.", "/y").replace("per cent", "%"))
    text = _POWER_OF_TEN.sub(lambda found: f" 1e{found[1] or found[2] or found[3]} ", text)
    text = re.sub(r"[a-z]+", lambda found: _RATES.get(found[0], found[0]), text)
    tokens = []
    for token in _TOKEN.findall(re.sub(r"\bd'|(?<=[a-z])[-.](?!\d)|[()\[\],_]", " ", text)):
        prefixed = token[0] in "km每千万" and token[1:] in _SPAN_OF and token not in _SPAN_OF
        tokens += [token[0], token[1:]] if prefixed and token not in ("ms", "ma", "mj") else [token]
    return tokens


def _multiple(token: str) -> Fraction | None:
    if re.fullmatch(r"([0-9]+\.?[0-9]*)?e[+-]?[0-9]+|[0-9]+\.?[0-9]*", token):
        return Fraction(f"1{token}" if token[0] == "e" else token)
    return _SCALE_OF.get(token)


def scaled(value: float, factor: Fraction, what: str) -> float:
    """The product: exact if it terminates, and else to 45 digits."""
    if factor == 1:
        return value
    product = numbers.EXACT.multiply(numbers.exact(value), factor.numerator)
    quotient = numbers.EXACT.divide(product, factor.denominator).normalize(numbers.EXACT)
    is_long = len(quotient.as_tuple().digits) > numbers.MAX_DIGITS
    return numbers.amount(_QUOTIENTS.plus(quotient) if is_long else quotient, what)


def split(value: object) -> tuple[object, str]:
    """("15", "years") for "15 years". Anything else has no unit."""
    found = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if not found or re.fullmatch(r"[\d_\s]*|[eE][+-]?\d+\s*", found[2]):
        return value, ""
    return found[1], found[2].strip()


def time(value: object, what: str) -> float:
    """A time above 0: in hours if it has a unit, and as it stands if it is a bare number."""
    return numbers.positive(_converted(value, what, 1, "time, such as 500 h or 15 years"), what)


def rate(value: object, what: str) -> float:
    """A rate: per hour if it has a unit, and as it stands if it is a bare number."""
    return _converted(value, what, -1, "rate, such as 250 FIT or 0.2 / year")


def factor(value: object, what: str) -> float:
    """A number that may be written as a percentage."""
    number, text = split(value)
    if text == "%":
        return scaled(numbers.amount(number, what), Fraction(1, 100), what)
    return numbers.amount(value, what)


def _converted(value: object, what: str, power: int, wanted: str) -> float:
    number, text = split(value)
    if not text:
        return numbers.amount(value, what)
    unit = unit_of(text)
    if unit is None or (unit.power, unit.clock) != (power, HOUR):
        raise InputError(f"{what} is {quoted(value)}. Give a number or a {wanted}.")
    return scaled(numbers.amount(number, what), unit.factor, what)
