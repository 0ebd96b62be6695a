"""The sheets of an OpenDocument spreadsheet, read a row at a time.

The libraries for it either drop strike-through, units and error cells, or hold the whole tree.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml.ElementTree import iterparse

from rapkit.formats.sheets.cells import Uncalculated
from rapkit.formats.sheets.grid.rows import Row, check_size, check_width, visible
from rapkit.formats.sheets.grid.stored_cells import (
    Content,
    Merge,
    Sheet,
    number_cell,
    open_archive,
    rows_of,
    with_merges,
)
from rapkit.formats.sheets.quantities import is_unit

_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Any) -> dict[str, str]:
    """By local name. LibreOffice repeats some in its own namespace; the standard's come first."""
    return {_local(name): value for name, value in reversed(element.attrib.items())}


@dataclass
class _Styles:
    """The attributes of each style, by its name. A style inherits those of its parent."""

    own: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, element: Any) -> None:
        attributes = _attributes(element)
        for child in element:
            attributes |= {k: v for k, v in _attributes(child).items() if k != "name"}
        if _local(element.tag) != "style":
            attributes["unit"] = "".join(element.itertext()).strip()
            attributes["factor"] = attributes.get("display-factor", "")
        self.own[attributes.get("name", "")] = attributes

    def get(self, name: str, key: str) -> str:
        for _ in range(20):
            attributes = self.own.get(name, {})
            if key in attributes or not attributes:
                return attributes.get(key, "")
            name = attributes.get("parent-style-name", "")
        return ""

    def unit(self, name: str) -> str:
        number_style = self.get(name, "data-style-name")
        positive = self.get(number_style, "apply-style-name") or number_style
        unit = self.get(positive, "unit")
        return unit if is_unit(unit) and not self.get(positive, "factor") else ""


@dataclass
class _Page:
    """One sheet, as far as it has been read."""

    name: str
    is_visible: bool
    rows: list[Row] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    column_styles: list[str] = field(default_factory=list)
    height: int = 0
    has_hidden_rows: bool = False

    def sheet(self) -> Sheet:
        def content() -> Content:
            return Content(with_merges(self.rows, self.merges), self.has_hidden_rows)

        return Sheet(self.name, self.is_visible, lambda: self.rows, content)


def sheets_in(data: bytes) -> list[Sheet]:
    styles, pages, cells = _Styles(), list[_Page](), 0
    for event, element in _events(open_archive(data)):
        tag = _local(element.tag)
        if event == "start":
            if tag == "table":
                attributes = _attributes(element)
                is_visible = styles.get(attributes.get("style-name", ""), "display") != "false"
                pages.append(_Page(attributes.get("name", ""), is_visible))
        elif tag in ("style", "number-style", "currency-style", "percentage-style"):
            styles.add(element)
        elif tag == "table-column":
            attributes = _attributes(element)
            times = min(int(attributes.get("number-columns-repeated", 1)), 1024)
            if len(pages[-1].column_styles) < 1024:
                pages[-1].column_styles += [attributes.get("default-cell-style-name", "")] * times
        elif tag == "table-row":
            cells = _add_row(pages[-1], element, styles, cells)
            element.clear()
    return [page.sheet() for page in pages]


def _events(archive: zipfile.ZipFile) -> Iterator[tuple[str, Any]]:
    for name in ["styles.xml"] * ("styles.xml" in archive.namelist()) + ["content.xml"]:
        with archive.open(name) as file:
            yield from iterparse(file, ("start", "end"))


def _add_row(page: _Page, element: Any, styles: _Styles, cells: int) -> int:
    """Add a row to the page, and return the number of cells so far.

    Empty rows and cells are often repeated a million times, so they are only counted.
    """
    texts: list[str] = []
    struck, position, number = set[int](), 0, page.height + 1
    for cell in element:
        attributes = _attributes(cell)
        times = int(attributes.get("number-columns-repeated", 1))
        style = attributes.get("style-name") or "".join(page.column_styles[position : position + 1])
        if _local(cell.tag) == "table-cell" and (
            text := _text(cell, attributes, styles.unit(style))
        ):
            check_width(position + times)
            texts += [""] * (position - len(texts)) + [text] * times
            if styles.get(style, "text-line-through-style") not in ("", "none"):
                struck.update(range(position, position + times))
            if (spanned := int(attributes.get("number-rows-spanned", 1))) > 1:
                page.merges.append(Merge(position, number, number + spanned - 1))
        position += times
    attributes = _attributes(element)
    times = int(attributes.get("number-rows-repeated", 1))
    page.height += times
    if texts:
        cells += times * len(texts)
        check_size(page.height, cells)
        page.rows += rows_of((number + i, texts, struck) for i in range(times))
        page.has_hidden_rows |= attributes.get("visibility", "visible") != "visible"
    return cells


def _text(cell: Any, attributes: dict[str, str], unit: str) -> str:
    shown = "\n".join(_words(child) for child in cell if _local(child.tag) == "p")
    kind = attributes.get("value-type")
    if kind in ("float", "currency", "percentage") and "value" in attributes and shown[:1] != "#":
        unit = unit or attributes.get("currency", "")
        return number_cell(float(attributes["value"]), unit, as_percent=kind == "percentage")
    if kind == "time" and (found := _DURATION.fullmatch(attributes.get("time-value", ""))):
        return number_cell(int(found[1]) + int(found[2]) / 60 + float(found[3]) / 3600, "h")
    if not shown and kind is None and "formula" in attributes:
        return Uncalculated("=" + attributes["formula"].partition("=")[2])
    other = (
        attributes.get("string-value")
        or attributes.get("boolean-value")
        or attributes.get("date-value")
        or ""
    )
    return visible(other if kind == "date" else shown or other).strip()


def _words(element: Any) -> str:
    inner = "".join(_words(child) + (child.tail or "") for child in element)
    return (
        " " if _local(element.tag) in ("s", "tab", "line-break") else (element.text or "") + inner
    )
