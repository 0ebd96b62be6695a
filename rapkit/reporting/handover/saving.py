"""`save_report`: a design, the argument for it and its input, in one file."""

import zipfile
from contextlib import suppress
from pathlib import Path

from rapkit.errors import InputError
from rapkit.formats.documents.as_sheets import UNTOUCHED
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.text import AnyPath
from rapkit.formats.writing import write_whole
from rapkit.model.numbers import positive
from rapkit.model.result import Result
from rapkit.questions.studies.study import Steps

SUFFIXES = (".html", ".htm", ".xlsx")
USUAL_SECONDS = 20.0


def save_report(
    result: Result,
    path: AnyPath,
    *,
    source: AnyPath | None = None,
    reading: ReadingLog | None = None,
    time_limit: float = USUAL_SECONDS,
    progress: Steps | None = None,
) -> None:
    """Write a report of a result, as a web page or a workbook, by the path's suffix.

    Args:
        result: What `solve` returned. It must have a design.
        path: A name that ends in .html or .xlsx. A workbook is replaced only if it is a report
            that nobody has saved since.
        source: The file that the problem was loaded from, for its checksum.
        reading: The log that `load` filled in, to show how a table was read.
        time_limit: Seconds for the budget curve and the alternatives. What is not proven by then
            is marked. After Ctrl-C the report is written with what there is, and the
            KeyboardInterrupt is raised again.
        progress: Called with the number of steps that are done, and of all.

    Example:
        rapkit.save_report(rapkit.solve("fyffe-191"), "design.html")
    """
    check_report_path(path := Path(path))
    if not isinstance(result, Result) or result.solution is None:
        raise InputError("there is no design to report. Give the result of a solve that found one.")
    file = Path(source) if source and Path(source).is_file() else None
    seconds = float(positive(time_limit, "time_limit"))
    # These load matplotlib, Jinja and openpyxl, which a command that only checks the path need not.
    from rapkit.reporting.handover import contents, page, workbook

    studied: list[contents.Chapter] = []
    write = workbook.workbook_of if path.suffix.lower() == ".xlsx" else page.page_of
    try:
        if result.stopped != "interrupt":
            studied += contents.studies_of(result, reading, seconds, progress)
    finally:  # Ctrl-C only cuts the report short
        write_whole(path, write(result, contents.chapters_of(result, file, reading, studied)))


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: a report cannot have that format. End the name in .html or .xlsx."
        )
    if path.suffix.lower() == ".xlsx" and path.is_file() and path.stat().st_size:
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if archive.comment == UNTOUCHED:
                return
        raise InputError(
            f"{path} exists, and is not a report as rapkit wrote it. Write to another file."
        )
