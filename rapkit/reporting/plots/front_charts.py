"""The fronts that runs found, over the exact one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rapkit.campaign.store.records import Reference, RunRecord
from rapkit.reporting.plots.canvas import decades, mark_decades, zero_and_log
from rapkit.reporting.plots.lettering import fitted, literal
from rapkit.reporting.plots.styles import FONT, Style, Styles, line_axes

EXACT = Style("#b8c0c8", "o")
MOST_VECTORS = 1_000  # more points than this become an image inside an SVG or PDF


def front_chart(
    reference: Reference, runs: Mapping[str, RunRecord], column: int, styles: Styles
) -> Axes:
    """Unreliability against the traded resource in that column of the points."""
    series = [(EXACT, reference.front), *((styles[name], run.front) for name, run in runs.items())]
    axes = line_axes({"(exact front)": EXACT, **{name: styles[name] for name in runs}})
    points = [np.array(front, float) for _, front in series]
    for (style, _), own in zip(series, points, strict=True):
        size = float(np.clip(35 / len(own) ** 0.4, 1.4, 5)) * (1.9 if style is EXACT else 1)
        keywords: dict[str, Any] = style.keywords | {"markersize": size, "markeredgewidth": 0}
        many = len(own) > MOST_VECTORS
        axes.plot(own[:, column], own[:, 0], linestyle="none", rasterized=many, **keywords)
    fails = np.concatenate([own[:, 0] for own in points])
    if fails.all():
        axes.set_yscale("log")
        low, high = decades(fails)
        mark_decades(axes.yaxis, low, high)
    else:
        zero_and_log(axes, "y", *decades(fails))
    label = fitted(reference.traded[column - 1], FONT, 200)
    axes.set_xlabel(label, **literal(label))
    axes.set_ylabel(f"un{reference.measure}")
    return axes
