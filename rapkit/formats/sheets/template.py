"""A parts list to fill in, which solves as it is. Its text is in template.toml."""

import io
import textwrap
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from rapkit.errors import unknown
from rapkit.formats.sheets.roles import ROLES, Group
from rapkit.formats.writing import save_csv, write_whole
from rapkit.model.parts.keys import Kind

_HEADER_ROW, _LAST_ROW = 5, 1000
_LONGEST_PROMPT = 255  # Excel refuses a workbook with a longer one
_COLOURS = {"part": "DDEBF7", "rule": "E2EFDA", "model": "FFF2CC"}
_TEXT = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


class Field(NamedTuple):
    """A column of the template, or a row of its settings."""

    title: str
    note: str
    role: str = ""  # of a column
    colour: str = "rule"
    choices: str = ""  # for a drop-down list, with commas between them
    flag: str = ""  # of a setting

    @property
    def fill(self) -> Any:
        return PatternFill("solid", fgColor=_COLOURS[self.colour])


def write_template(path: Path, layout: str = "design") -> list[str]:
    """Write a workbook or a CSV file. Returns the flags that it needs, as a CSV has no settings."""
    if layout not in _TEXT["layouts"]:
        raise unknown("layout", layout, _TEXT["layouts"])
    own = _TEXT["layouts"][layout]
    columns, values = _columns(own), own["values"]
    settings = [Field(**entry) for entry in _TEXT["settings"]]
    rows = [[example.get(field.title) for field in columns] for example in own["examples"]]
    if path.suffix.lower() == ".csv":
        save_csv(path, [[field.title for field in columns], *rows])
        return [
            field.flag.format(values[field.title]) for field in settings if field.title in values
        ]
    book = Workbook()
    _fill_parts(book.active, columns, rows)
    _fill_settings(book.create_sheet("Settings"), settings, values)
    _fill_guide(book.create_sheet("Guide"), columns)
    file = io.BytesIO()
    book.save(file)
    write_whole(path, file.getvalue())
    return []


def _columns(layout: dict[str, Any]) -> list[Field]:
    common = {entry["title"]: Field(**entry) for entry in _TEXT["columns"]}
    if "columns" in layout:
        return [common.get(entry["title"]) or Field(**entry) for entry in layout["columns"]]
    mentioned = {"mission_time", "measure", *_TEXT["omitted"], *(f.role for f in common.values())}
    fields = [*common.values(), *_other_keys(mentioned)]
    return [field for field in fields if field.role not in layout.get("without", ())]


def _other_keys(mentioned: set[str]) -> list[Field]:
    fields = []
    for name, role in ROLES.items():
        if role.key and name not in mentioned:
            choices = ("yes", "no") if role.kind == Kind.BOOLEAN else role.key.choices
            colour = "model" if role.group == Group.PART else "rule"
            title, note = name.replace("_", " ").capitalize(), role.key.sentence.replace("`", "")
            fields.append(Field(title, note, name, colour, ",".join(choices)))
    return fields


def _fill_parts(sheet: Any, columns: list[Field], rows: list[list[Any]]) -> None:
    sheet.title = "Parts"
    for line in _TEXT["heading"]:
        sheet.append([line])
    sheet["A1"].font = Font(bold=True, size=14)
    for position, field in enumerate(columns, 1):
        letter = get_column_letter(position)
        cell = sheet.cell(_HEADER_ROW, position, field.title)
        cell.font, cell.fill = Font(bold=True), field.fill
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        sheet.column_dimensions[letter].width = 18 if position < 3 else 13
        _prompt(sheet, field, f"{letter}{_HEADER_ROW + 1}:{letter}{_LAST_ROW}")
    for row in rows:
        sheet.append(row)
    sheet.row_dimensions[_HEADER_ROW].height = 32
    sheet.freeze_panes = f"C{_HEADER_ROW + 1}"


def _fill_settings(sheet: Any, settings: list[Field], values: dict[str, Any]) -> None:
    sheet.append(["Setting", "Value", "Note"])
    for cell, width in zip(sheet[1], (18, 14, 130), strict=True):
        cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), width
    for field in settings:
        sheet.append([field.title, values.get(field.title), field.note])
        cell = sheet.cell(sheet.max_row, 2)
        cell.fill, cell.alignment = field.fill, Alignment(horizontal="left")
        _prompt(sheet, field, cell.coordinate)


def _prompt(sheet: Any, field: Field, cells: str) -> None:
    """Add a note that shows when a cell is chosen, and a list that also allows other values."""
    listed = {"type": "list", "formula1": f'"{field.choices}"'} if field.choices else {}
    prompt = DataValidation(
        promptTitle=field.title,
        prompt=textwrap.shorten(field.note, _LONGEST_PROMPT, placeholder="..."),
        showInputMessage=True,
        allow_blank=True,
        **listed,
    )
    prompt.add(cells)
    sheet.add_data_validation(prompt)


def _fill_guide(sheet: Any, fields: list[Field]) -> None:
    for line in _TEXT["guide"]:
        sheet.append([None, line])
    sheet.append([])
    for field in fields:
        sheet.append([field.title, field.note])
        sheet.cell(sheet.max_row, 1).fill = field.fill
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 26, 130
