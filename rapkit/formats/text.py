"""From a path to bytes, and from bytes to text, however the file was saved."""

import codecs
import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from rapkit.errors import InputError, nearest, quoted, warn

AnyPath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20

_BYTE_ORDER_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1250", "cp1251", "cp1254", "gbk", "cp932", "big5", "cp949")
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # copied with the text from a README


def read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):
        raise InputError("this is a folder. Name a file.")
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it ({reason(error)}). Check the path.") from None
    if too_large or len(data) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES >> 20} MB. Give a smaller one.")
    return data


def reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _similar_file(path: Path) -> str:
    try:
        match = nearest(path.name, os.listdir(path.parent)[:2000], cutoff=0.8)
    except OSError:
        match = None
    return f"Did you mean {str(path.with_name(match))!r}?" if match else "Check the path."


def decode(
    data: bytes, place: str, encoding: str | None = None, sense: Callable[[str], int] | None = None
) -> str:
    """The file's text, with plain line ends. `place` names the file in a warning.

    A file that is not Unicode is read as Windows-1252, unless `sense`, which scores a text, is
    higher under another code page.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(data)
    guessed = ""
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding {quoted(encoding)}. Give --encoding a name such as cp1252."
        ) from None
    except UnicodeError:
        if marked or encoding:
            raise InputError(
                f"this is not {stated} text throughout. Save it as UTF-8, or pass the right "
                "--encoding."
            ) from None
        text, guessed = _as_windows_text(data), "Windows-1252"
        if sense:
            text, guessed = _in_likeliest_page(data, text, guessed, sense)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    found = _BINARY.search(text)
    if found or (data and not data.strip(b"\0")):
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(
            f"this is a binary file (line {line} holds a control code). "
            "Give text (CSV, TSV, TOML or JSON) or a workbook."
        )
    if not text.strip():
        raise InputError("the file is empty. Check that it was saved.")
    if guessed:
        warn(
            f"{place}: the file is not UTF-8, so it is read as {guessed}. If names look wrong, "
            "pass --encoding (such as cp1250, cp1251, cp932 or gbk)."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text) if text.lstrip().startswith("```") else text


def _in_likeliest_page(
    data: bytes, text: str, page: str, sense: Callable[[str], int]
) -> tuple[str, str]:
    best = sense(text[:4096])
    for other in _CODE_PAGES:
        known = sense(data[:4096].decode(other, "replace"))
        if known > best:
            with contextlib.suppress(UnicodeError):
                text, page, best = data.decode(other), other, known
    return text, page


def _as_windows_text(data: bytes) -> str:
    """Decode as Windows-1252, except for parts in UTF-8: a file edited twice may hold both."""
    stray = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(stray)


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without its mark, by the zero byte in each digit and delimiter."""
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) * 8 <= len(data[:4096]):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
