"""A workbook to fill in, which solves as it is. Its text is in template.toml."""

import io
import textwrap
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from rapkit.formats.sheets.roles import ROLES, Group
from rapkit.formats.writing import write_whole
from rapkit.model.parts.keys import Kind

_HEADER_ROW, _LAST_ROW = 5, 1000
_LONGEST_PROMPT = 255  # Excel refuses a workbook with a longer one
_COLOURS = {"part": "DDEBF7", "rule": "E2EFDA", "model": "FFF2CC"}
_TEXT = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


class Field(NamedTuple):
    """A column of the template, or a setting above its header."""

    role: str
    title: str
    colour: str
    note: str
    choices: str = ""  # for a drop-down list, with commas between them
    value: str = ""  # of a setting

    @property
    def fill(self) -> Any:
        return PatternFill("solid", fgColor=_COLOURS[self.colour])


def write_template(path: Path) -> None:
    settings = [Field(**entry) for entry in _TEXT["settings"]]
    columns = [Field(**entry) for entry in _TEXT["columns"]]
    columns += _other_keys({*_TEXT["omitted"], *(field.role for field in settings + columns)})
    book = Workbook()
    _fill_parts(book.active, settings, columns)
    _fill_guide(book.create_sheet("Guide"), settings + columns)
    file = io.BytesIO()
    book.save(file)
    write_whole(path, file.getvalue())


def _other_keys(mentioned: set[str]) -> list[Field]:
    fields = []
    for name, role in ROLES.items():
        if role.key and name not in mentioned:
            choices = ("yes", "no") if role.kind == Kind.BOOLEAN else role.key.choices
            colour = "model" if role.group == Group.PART else "rule"
            title, note = name.replace("_", " ").capitalize(), role.key.sentence.replace("`", "")
            fields.append(Field(name, title, colour, note, ",".join(choices)))
    return fields


def _fill_parts(sheet: Any, settings: list[Field], columns: list[Field]) -> None:
    sheet.title = "Parts"
    sheet["A1"], sheet["A1"].font = "Parts list", Font(bold=True, size=14)
    for number, field in enumerate(settings, 2):
        sheet.cell(number, 1, field.title).font = Font(bold=True)
        sheet.cell(number, 2, field.value).fill = field.fill
        _prompt(sheet, field, f"B{number}")
    for position, field in enumerate(columns, 1):
        letter = get_column_letter(position)
        cell = sheet.cell(_HEADER_ROW, position, field.title)
        cell.font, cell.fill = Font(bold=True), field.fill
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        sheet.column_dimensions[letter].width = 18 if position < 3 else 13
        _prompt(sheet, field, f"{letter}{_HEADER_ROW + 1}:{letter}{_LAST_ROW}")
        for number, example in enumerate(_TEXT["examples"], _HEADER_ROW + 1):
            sheet.cell(number, position, example.get(field.title))
        sheet.cell(_HEADER_ROW + 1, position).font = Font(bold=True, italic=True)
    sheet.row_dimensions[_HEADER_ROW].height = 32
    sheet.freeze_panes = f"C{_HEADER_ROW + 1}"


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
        sheet.append([field.title.rstrip(":"), field.note])
        sheet.cell(sheet.max_row, 1).fill = field.fill
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 26, 130
