"""A comparison as one HTML page, with its figures and tables beside it."""

import base64
import hashlib
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.store.journal import load_results
from rapkit.errors import InputError
from rapkit.formats.text import reason
from rapkit.formats.writing import write_whole
from rapkit.model.wording import counted, printable
from rapkit.reporting import tables
from rapkit.reporting.html.advice import cautions, picks, standing
from rapkit.reporting.html.figures import KINDS, save_figures
from rapkit.reporting.phrases import budget_text, reference_text
from rapkit.reporting.plots.styles import VERDICT_COLOURS, styles_for
from rapkit.reporting.savings import saving_table, savings, skipped_trials
from rapkit.reporting.traces import Traces

PAGE, FIGURES = "report.html", "figures"
MOST_ROWS = 1_500  # of a table on the page; its CSV has them all


def report(folder: str | PathLike[str]) -> Path:
    """Write report.html, figures and tables into a folder of results. Returns the page's path."""
    folder = Path(folder).expanduser()
    comparison = load_results(folder)
    try:
        (folder / FIGURES).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder / FIGURES}: cannot make that folder ({reason(error)}). "
            "Mend that, or copy the results to another folder."
        ) from None
    content = _content(comparison, folder)
    for name, text in (
        ("summary.csv", tables.as_csv(content["summary"])),
        ("summary.md", tables.as_markdown(content["summary"])),
        ("summary.tex", tables.as_latex(content["summary"])),
        ("by-problem.csv", tables.as_csv(content["by_problem"])),
        ("tests.csv", tables.as_csv(content["tests"])),
        (PAGE, _rendered(content)),
    ):
        write_whole(folder / name, text)
    return folder / PAGE


def _content(comparison: Comparison, folder: Path) -> dict[str, Any]:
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
        "traces": traces,
        "styles": styles,
        "solvers": [row.solver for row in rows],
        "verdicts": {name: colour for name, colour in VERDICT_COLOURS.items() if name in seen},
        "optima": {name: reference_text(own) for name, own in comparison.references.items()},
        "units": list(dict.fromkeys(own.minimize for own in comparison.references.values())),
        "summary": tables.summary_table(comparison, rows),
        "by_problem": tables.problem_table(comparison),
        "tests": tables.pair_table(comparison),
        "savings": saving_table(savings(comparison.r_lb)),
        "skipped": skipped_trials(comparison.r_lb),
        "pictures": save_figures(folder / FIGURES, comparison, rows, traces, styles),
    }


def _rendered(content: dict[str, Any]) -> str:
    loader = PackageLoader("rapkit.reporting.html")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(counted=counted, figures=FIGURES, kinds=KINDS, most_rows=MOST_ROWS)
    script = loader.get_source(environment, "sorting.js")[0]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = environment.get_template("report.html")
    return template.render(content, script=Markup(script), digest=Markup(digest))
