"""Bounds against the number of slices or samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from evidence.plots import drawing
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_convergence(
    ax: Axes | None, sizes: Sequence[int], bounds: Array, ranges: Array, asked: str, *, sliced: bool
) -> Axes:
    """`bounds` has a lower and an upper end for each size, and `ranges` a range to shade around each of those."""
    ax = drawing.axes(ax)
    for end, (name, style) in enumerate((("lower bound", drawing.STYLES[0]), ("upper bound", drawing.STYLES[3]))):
        ax.plot(sizes, bounds[:, end], label=name, marker="o" if sliced else None, **style)
        shaded = f"where the true {name} lies" if sliced else f"confidence interval of the {name}"
        ax.fill_between(sizes, *ranges[:, end].T, color=style["color"] + "26", linewidth=0, label=shaded)
    ax.set(xscale="log", xlabel="slices of each input" if sliced else "samples", ylabel=drawing.literal(asked))
    if sliced:
        ax.set_xticks(sizes, map(str, sizes))
        ax.minorticks_off()
    drawing.legend_below(ax)
    return ax
