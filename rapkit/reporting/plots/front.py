"""A Pareto front: unreliability against one resource, with a second as colour."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from rapkit.errors import InputError
from rapkit.model.arrays import Floats
from rapkit.model.display.wording import as_read, counted
from rapkit.model.existing import today
from rapkit.questions.pareto import Front
from rapkit.reporting.plots.canvas import BLUE, INK, MUTED, decades, new_axes, zero_and_log
from rapkit.reporting.plots.lettering import fitted, literal

MOST_VECTORS = 2_000  # more points than this become an image inside an SVG or PDF
LOG_FROM = 20  # the ratio of largest to smallest unreliability


def plot_front(front: Front, ax: Axes | None = None) -> Axes:
    """Draw a front on `ax`, or on a new figure. The line is the best for the first resource."""
    if not front.points:
        raise InputError("the front has no point to draw. Raise a limit, or lower the target.")
    ax = ax or new_axes(6.4, 4.2)
    fails = np.array([point.unreliability for point in front])
    uses = [np.array([point.usage[name] for point in front], float) for name in front.resources[:2]]
    uses = uses or [np.array([sum(map(sum, point.counts)) for point in front], float)]
    names = [fitted(name, 10, 170) for name in front.resources] or ["components"]
    _draw_points(ax, fails, uses, names)
    _draw_steps(ax, uses[0], fails, names)
    if before := today(front.problem):
        ax.axhline(before.unreliability, color=MUTED, linewidth=0.8, linestyle="--")
        place = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "bottom"}
        ax.text(0.5, before.unreliability, "today", color=MUTED, fontsize=9, **place)  # type: ignore[arg-type]
    choose_scale(ax, fails)
    if not (uses[0] % 1).any():
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel(names[0], **literal(names[0]))
    ax.set_ylabel(f"un{front.problem.measure}")
    title = f"{fitted(front.problem.name or 'Front', 10, 220)}: {counted(len(front), 'point')}"
    if doubts := front.problem.doubts:
        title += f"{as_read(doubts)}, with {counted(len(doubts), 'doubt')}"
    if hidden := names[2:]:
        title += f"\nalso traded, but not shown: {fitted(', '.join(hidden), 10, 200)}"
    ax.set_title(title, fontsize=10, **literal(title))
    return ax


def _draw_points(ax: Axes, fails: Floats, uses: list[Floats], names: list[str]) -> None:
    style: dict[str, Any] = {
        "s": float(np.clip(500 / len(fails) ** 0.5, 2, 30)),
        "linewidths": 0,
        "rasterized": len(fails) > MOST_VECTORS,
        "zorder": 2,
    }
    if len(uses) == 1:
        ax.scatter(uses[0], fails, color=BLUE, **style)
        return
    order = np.argsort(-uses[1], kind="stable")  # those that use the least are drawn on top
    dots = ax.scatter(uses[0][order], fails[order], c=uses[1][order], cmap="viridis", **style)
    ax.figure.colorbar(dots, ax=ax, aspect=30, pad=0.02).set_label(names[1], **literal(names[1]))


def _draw_steps(ax: Axes, use: Floats, fails: Floats, names: list[str]) -> None:
    order = np.lexsort((fails, use))
    best = order[np.diff(np.minimum.accumulate(fails[order]), prepend=np.inf) < 0]
    colour = INK if names[1:] else BLUE
    (line,) = ax.step(use[best], fails[best], where="post", color=colour, linewidth=0.7, zorder=3)
    if names[1:] and len(best) > 1:
        legend = ax.legend([line], ["-"], loc="upper right", frameon=False, fontsize=9)
        label: Text = legend.get_texts()[0]
        label.set(text=f"best for {names[0]} alone", **literal(names[0]))


def choose_scale(ax: Axes, fails: Floats | list[float]) -> None:
    """A log scale for unreliabilities that lie far apart."""
    positive = np.array([value for value in fails if value > 0])
    if len(positive) and positive.max() > LOG_FROM * positive.min():
        if len(positive) < len(fails):
            zero_and_log(ax, "y", *decades((positive.min(), positive.max())))
        else:
            ax.set_yscale("log")
