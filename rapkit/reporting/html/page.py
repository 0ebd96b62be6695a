"""A comparison as one HTML page, with its figures and tables beside it."""

import base64
import hashlib
from os import PathLike
from pathlib import Path
from typing import Any

from markupsafe import Markup

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.store.journal import load_results
from rapkit.formats.writing import save_csv, write_whole
from rapkit.model.display.wording import counted
from rapkit.reporting import tables
from rapkit.reporting.folders import made
from rapkit.reporting.html.advice import cautions, picks, standing
from rapkit.reporting.html.figures import KINDS, save_figures
from rapkit.reporting.phrases import budget_text, reference_text
from rapkit.reporting.plots.styles import VERDICT_COLOURS, styles_for
from rapkit.reporting.savings import saving_table, savings, skipped_trials
from rapkit.reporting.templating import templates_in
from rapkit.reporting.traces import Traces
from rapkit.reporting.typesetting import as_markdown, as_tabular, csv_rows

PAGE, FIGURES = "report.html", "figures"
MOST_ROWS = 1_500  # of a table on the page; its CSV has them all


def report(folder: str | PathLike[str]) -> Path:
    """Write report.html, figures and tables into a folder of results. Returns the page's path."""
    folder = Path(folder).expanduser()
    comparison = load_results(folder)
    content = _content(comparison, made(folder / FIGURES))
    write_whole(folder / PAGE, _rendered(content))  # first: a spreadsheet may hold a CSV open
    write_whole(folder / "summary.md", as_markdown(content["summary"]))
    write_whole(folder / "summary.tex", as_tabular(content["summary"]))
    for name in ("summary", "by_problem", "tests"):
        save_csv(folder / f"{name.replace('_', '-')}.csv", csv_rows(content[name]))
    return folder / PAGE


def _content(comparison: Comparison, figures: Path) -> dict[str, Any]:
    traces, styles = Traces(comparison), styles_for(comparison.solvers)
    rows = sorted(comparison.summary, key=standing)
    best, heuristic = picks(comparison, traces)
    seen = {verdict for row in rows for verdict in row.verdicts}
    return {
        "comparison": comparison,
        "title": comparison.title(),
        "budget": budget_text(comparison),
        "best": best,
        "heuristic": heuristic,
        "cautions": list(cautions(comparison, traces)),
        "doubts": comparison.doubt_lines(),
        "traces": traces,
        "styles": styles,
        "solvers": [row.solver for row in rows],
        "audits": {row.solver: "; ".join(row.audit) for row in rows if row.audit},
        "verdicts": {name: colour for name, colour in VERDICT_COLOURS.items() if name in seen},
        "optima": {
            name: reference_text(comparison, own) for name, own in comparison.references.items()
        },
        "units": list(dict.fromkeys(own.minimize for own in comparison.references.values())),
        "summary": tables.summary_table(comparison, rows),
        "by_problem": tables.problem_table(comparison),
        "tests": tables.pair_table(comparison),
        "savings": saving_table(savings(comparison.r_lb)),
        "skipped": skipped_trials(comparison.r_lb),
        "pictures": save_figures(figures, comparison, rows, traces, styles),
    }


def _rendered(content: dict[str, Any]) -> str:
    environment = templates_in("rapkit.reporting.html")
    assert environment.loader
    environment.globals.update(counted=counted, figures=FIGURES, kinds=KINDS, most_rows=MOST_ROWS)
    script = environment.loader.get_source(environment, "sorting.js")[0]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = environment.get_template("report.html")
    return template.render(content, script=Markup(script), digest=Markup(digest))
