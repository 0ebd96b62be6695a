"""A workbook to fill in, which solves as it is."""

import io
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

_HEADER_ROW, _LAST_ROW = 5, 1000
_PART, _RULE, _MODEL = "DDEBF7", "E2EFDA", "FFF2CC"


class Field(NamedTuple):
    title: str
    colour: str
    note: str
    choices: str = ""


_FIELDS = [
    Field(
        "Subsystem",
        _PART,
        "The job to be done. Rows with the same name are alternatives, and the solver picks how "
        "many of each. Subsystems are in series.",
    ),
    Field("Component", _PART, "The name of this type."),
    Field(
        "Reliability",
        _PART,
        "The chance that one unit lasts the mission: 0.95 or 95%. Or give an MTBF, a failure rate "
        "or a Weibull life.",
    ),
    Field("MTBF (h)", _PART, "Mean time up. A cell may have its own unit, as in 5 years."),
    Field(
        "Failure rate (FIT)",
        _PART,
        "Failures in 10^9 hours. A cell may have its own unit, as in 0.2 / year.",
    ),
    Field(
        "Cost",
        _PART,
        "What one unit uses. Add a column for any other resource, and put its limit in the Limit "
        "row.",
    ),
    Field("Weight (kg)", _PART, "Another resource. Rename it, or leave it empty."),
    Field("Stock", _PART, "The most of this type that may be used. Empty for no limit."),
    Field(
        "Required",
        _RULE,
        "How many units must work; 1 if empty. State the green columns once for a subsystem.",
        "1,2,3,4,1oo2,2oo3,2oo4",
    ),
    Field(
        "Min components", _RULE, "The fewest units to fit: a number, or N+1.", "1,2,3,N+1,N+2,2N"
    ),
    Field("Max components", _RULE, "The most units to fit; 8 if empty.", "1,2,3,4,6,8,none"),
    Field(
        "Mixing", _RULE, "Whether different types may be fitted together; yes if empty.", "yes,no"
    ),
    Field(
        "Redundancy",
        _RULE,
        "Active units all run. Cold spares wait without ageing, and warm ones age at the dormant "
        "rate.",
        "active,cold,warm,active or cold",
    ),
    Field(
        "Switch success", _RULE, "The chance that a change-over to a spare succeeds; 1 if empty."
    ),
    Field(
        "Demand",
        _RULE,
        "What the working units' capacities must add up to. It takes the place of Required.",
    ),
    Field(
        "Repair crews",
        _RULE,
        "How many units can be under repair at once; all if empty. For availability.",
    ),
    Field(
        "Train",
        _RULE,
        "Subsystems of one train are in series, and trains are in parallel: A, B. Write Pumping / "
        "A where there are several groups of trains.",
    ),
    Field("Trains required", _RULE, "How many trains of the group must work; 1 if empty."),
    Field("Capacity", _MODEL, "What one working unit delivers, against the Demand."),
    Field(
        "MTTR (h)",
        _MODEL,
        "Mean time to repair, beside an MTBF or a failure rate. For availability.",
    ),
    Field("Weibull shape", _MODEL, "For a part that wears out. Give the scale too."),
    Field("Weibull scale (h)", _MODEL, "The age by which 63% have failed."),
    Field("Duty (%)", _MODEL, "The share of the mission for which a unit runs; 100 if empty."),
    Field("Dormant failure rate (FIT)", _MODEL, "The rate of a waiting spare in a warm subsystem."),
    Field(
        "Common cause beta",
        _MODEL,
        "The share of failures that take all units of this type at once, such as 0.05.",
    ),
]
_SETTINGS = [
    (
        Field(
            "Mission time:",
            _RULE,
            "How long the system must last, with its unit: 5000 h, 15 years.",
        ),
        "1 year",
    ),
    (
        Field(
            "Measure:",
            _RULE,
            "Reliability over the mission, or steady-state availability, which needs MTTRs.",
            "reliability,availability",
        ),
        "reliability",
    ),
]
_EXAMPLES: list[tuple[str, str | None, int, int, dict[str, object]]] = [
    ("Limit", None, 16000, 600, {}),
    ("Pumps", "Standard", 2100, 120, {"MTBF (h)": 60000, "Required": 2}),
    ("Pumps", "Heavy duty", 3400, 150, {"MTBF (h)": 140000}),
    ("Valve", "Butterfly", 390, 14, {"Reliability": 0.91, "Max components": 3}),
    ("Valve", "Globe", 910, 41, {"Reliability": 0.96}),
    ("Controller", "PLC", 1800, 9, {"Failure rate (FIT)": 4500, "Redundancy": "cold"}),
    ("Fan", "Axial", 260, 11, {"Weibull shape": 2, "Weibull scale (h)": 30000}),
]
_GUIDE = [
    "Replace the example rows, which are invented, and the amounts in the Limit row. Leave empty "
    "or delete the columns that you do not need.",
    "Strike a whole row through to leave its part out.",
    "rapkit inspect FILE shows how the sheet is read, and rapkit solve FILE finds the best design.",
]


def template_bytes() -> bytes:
    book = Workbook()
    _fill_parts(book.active)
    _fill_guide(book.create_sheet("Guide"))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill_parts(sheet: Any) -> None:
    sheet.title = "Parts"
    sheet["A1"], sheet["A1"].font = "Parts list", Font(bold=True, size=14)
    for number, (field, value) in enumerate(_SETTINGS, 2):
        sheet.cell(number, 1, field.title).font = Font(bold=True)
        sheet.cell(number, 2, value).fill = PatternFill("solid", fgColor=field.colour)
        _prompt(sheet, field, f"B{number}")
    for position, field in enumerate(_FIELDS, 1):
        letter = get_column_letter(position)
        cell = sheet.cell(_HEADER_ROW, position, field.title)
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor=field.colour)
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        sheet.column_dimensions[letter].width = 18 if position < 3 else 13
        _prompt(sheet, field, f"{letter}{_HEADER_ROW + 1}:{letter}{_LAST_ROW}")
        for number, (*usual, others) in enumerate(_EXAMPLES, _HEADER_ROW + 1):
            example = dict(
                zip(("Subsystem", "Component", "Cost", "Weight (kg)"), usual, strict=True)
            )
            sheet.cell(number, position, (example | others).get(field.title))
        sheet.cell(_HEADER_ROW + 1, position).font = Font(bold=True, italic=True)
    sheet.row_dimensions[_HEADER_ROW].height = 32
    sheet.freeze_panes = f"C{_HEADER_ROW + 1}"


def _prompt(sheet: Any, field: Field, cells: str) -> None:
    """A note that shows when a cell is chosen, and a list that offers but does not insist."""
    listed = {"type": "list", "formula1": f'"{field.choices}"'} if field.choices else {}
    prompt = DataValidation(
        promptTitle=field.title,
        prompt=field.note,
        showInputMessage=True,
        allow_blank=True,
        **listed,
    )
    prompt.add(cells)
    sheet.add_data_validation(prompt)


def _fill_guide(sheet: Any) -> None:
    for line in _GUIDE:
        sheet.append([None, line])
    sheet.append([])
    for field in (*(field for field, _ in _SETTINGS), *_FIELDS):
        sheet.append([field.title.rstrip(":"), field.note])
        sheet.cell(sheet.max_row, 1).fill = PatternFill("solid", fgColor=field.colour)
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 26, 130
