"""A user's text in a picture: never markup, never too wide, and in a font that has it."""

import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from rapkit.model.display.wording import printable

BASE_FONT = "DejaVu Sans"  # it comes with matplotlib
_LAST_RESORT = "Last Resort"  # a font of placeholders, one for every character
_NOT_IN_XML = dict.fromkeys((0xFFFE, 0xFFFF), "\ufffd")
_LONGEST = 400  # characters worth measuring


def fitted(text: str, size: float, room: float) -> str:
    """The text cut to `room` points. The middle goes, since similar names differ at their ends."""
    text = printable(text).translate(_NOT_IN_XML)
    if len(text) <= _LONGEST and width(text, size) <= room:
        return text
    kept = min(len(text), _LONGEST, int(4 * room / size))
    while True:
        short = f"{text[: kept - kept // 3].rstrip()}…{text[len(text) - kept // 3 :].lstrip()}"
        if not kept or width(short, size) <= room:
            return short
        kept -= 1


def wrapped(text: str, size: float, room: float, most: int) -> list[str]:
    """Up to `most` lines, broken at spaces."""
    lines = [""]
    for word in printable(text).split():
        if lines[-1] and len(lines) < most and width(f"{lines[-1]} {word}", size) > room:
            lines.append(word)
        else:
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    return [fitted(line, size, room) for line in lines]


def width(text: str, size: float) -> float:
    return size * sum(map(_advance, text))


def literal(*texts: str) -> dict[str, Any]:
    """The properties with which matplotlib shows these texts as they are."""
    others = {_family_with(char) for text in texts for char in text if not _in_base(char)}
    found = sorted(filter(None, others), key=lambda name: (name.startswith(_LAST_RESORT), name))
    return {"parse_math": False, "usetex": False, "fontfamily": [BASE_FONT, *found, "sans-serif"]}


def undrawable(text: str) -> str:
    """The characters that no installed font has."""
    return "".join(
        char
        for char in dict.fromkeys(text)
        if not _in_base(char) and (_family_with(char) or _LAST_RESORT).startswith(_LAST_RESORT)
    )


@cache
def _base() -> FT2Font:
    font = FT2Font(font_manager.findfont(font_manager.FontProperties(family=[BASE_FONT])))
    font.set_size(100, 72)
    return font


def _in_base(char: str) -> bool:
    return char.isascii() or bool(_base().get_char_index(ord(char)))


@cache
def _advance(char: str) -> float:
    """The width of a character, in ems."""
    if _base().get_char_index(ord(char)):
        return _base().load_char(ord(char)).linearHoriAdvance / 65536 / 100
    return 0 if unicodedata.combining(char) else 1.15


@cache
def _family_with(char: str) -> str | None:
    for name, path in _installed():
        with suppress(OSError, RuntimeError):
            if font_manager.get_font(path).get_char_index(ord(char)):
                return name
    return None


@cache
def _installed() -> list[tuple[str, str]]:
    """The regular fonts: sans-serif ones first, and the placeholders last."""
    regular = {
        entry.name: entry.fname
        for entry in font_manager.fontManager.ttflist
        if entry.style == "normal" and entry.weight in (400, "normal", "regular")
    }
    order = sorted(regular, key=lambda n: (n.startswith(_LAST_RESORT), "Sans" not in n, n))
    return [(name, regular[name]) for name in order]
