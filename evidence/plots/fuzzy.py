"""Fuzzy intervals, from their α-cuts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from evidence.plots import drawing
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_one(ax: Axes | None, alphas: Array, cuts: Interval, label: str, output: str) -> Axes:
    ax = drawing.axes(ax)
    drawing.draw_membership(ax, alphas, cuts.lo, cuts.hi, label=label)
    ax.set_xlabel(drawing.literal(output))
    drawing.legend_below(ax)
    return ax


def plot_draws(ax: Axes | None, alphas: Array, draws: Interval, summaries: dict[str, Interval], output: str) -> Axes:
    """Single draws, a column each, under two summaries of them by label."""
    ax = drawing.axes(ax)
    for i, (lower, upper) in enumerate(zip(draws.lo.T, draws.hi.T, strict=True)):
        label = None if i else "single draws"
        drawing.draw_membership(ax, alphas, lower, upper, color="#999999", linewidth=0.6, label=label)
    for (label, cuts), style in zip(summaries.items(), (drawing.STYLES[1], drawing.STYLES[3]), strict=True):
        drawing.draw_membership(ax, alphas, cuts.lo, cuts.hi, label=label, **style)
    ax.set_xlabel(drawing.literal(output))
    ax.legend(fontsize="small")
    return ax
