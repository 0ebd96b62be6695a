"""Figures 2 to 7 of the BRB paper, from the stage sizes that `paper.py` measures."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

# The paper's captions name the 5th product, which is row 6 of its tables: the numbers it quotes
# (128,209 and 504,109) stand there.
PEAK = 6
STYLES = (("#0072b2", "o"), ("#d55e00", "s"))


def _panels(with_r_lb, without):
    """Each figure's title, x label and named lines."""
    sizes = {  # variation x stage x (before, after)
        "with R_LB": np.array([result.stages for result in with_r_lb]),
        "without R_LB": np.array([result.stages for result in without]),
    }
    peak = {name: stages[:, PEAK - 1] for name, stages in sizes.items()}
    moments = ("before dominance", "after dominance")
    for k, moment in enumerate(moments):
        yield f"Vectors {moment}, ID 1", "stage", {name: s[0, :, k] for name, s in sizes.items()}
    for k, moment in enumerate(moments):
        yield f"Vectors at stage {PEAK} {moment}", "ID", {n: p[:, k] for n, p in peak.items()}
    kept = {name: p[:, 1] / p[:, 0] for name, p in peak.items()}
    yield f"Share that dominance keeps, stage {PEAK}", "ID", kept
    ratio = peak["with R_LB"] / peak["without R_LB"]
    yield f"Share that R_LB keeps, stage {PEAK}", "ID", dict(zip(moments, ratio.T, strict=True))


def _draw(axes, number, title, label, lines):
    for (name, values), (colour, marker) in zip(lines.items(), STYLES, strict=True):
        axes.plot(range(1, len(values) + 1), values, color=colour, marker=marker, ms=3, label=name)
    axes.set(xlabel=label, ylim=(0, None))
    axes.set_title(f"Figure {number}. {title}", loc="left", fontsize=10)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.6g}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)


def save_figures(with_r_lb, without, folder, sheet_path):
    sheet = Figure(figsize=(10, 9), layout="constrained")
    for number, panel in enumerate(_panels(with_r_lb, without), 2):
        figure = Figure(figsize=(5, 3.2), layout="constrained")
        _draw(figure.add_subplot(), number, *panel)
        figure.savefig(folder / f"figure-{number}.svg")
        _draw(sheet.add_subplot(3, 2, number - 1), number, *panel)
    sheet_path.parent.mkdir(exist_ok=True)
    sheet.savefig(sheet_path, dpi=90)
