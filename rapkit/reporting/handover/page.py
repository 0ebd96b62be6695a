"""A design report as one HTML file, which needs no network and runs no script."""

import base64
from collections.abc import Sequence

from rapkit.model.display.wording import doubt_lines
from rapkit.model.result import Result
from rapkit.reporting.handover.contents import Chapter
from rapkit.reporting.plots.canvas import picture_bytes
from rapkit.reporting.templating import templates_in

MOST_ROWS = 40  # of a table that need not be whole


def page_of(result: Result, chapters: Sequence[Chapter]) -> str:
    pictures = {
        chapter.name: base64.b64encode(picture_bytes(chapter.draw(), "svg")).decode()
        for chapter in chapters
        if chapter.draw
    }
    return (
        templates_in("rapkit.reporting.handover")
        .get_template("design.html")
        .render(
            title=result.problem.name or "Design",
            is_proven=result.status == "optimal",
            doubts=doubt_lines(result.problem.doubts),
            chapters=chapters,
            pictures=pictures,
            most_rows=MOST_ROWS,
        )
    )
