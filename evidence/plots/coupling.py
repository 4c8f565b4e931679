"""How the levels of two inputs go together, as marks in the unit square."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.plots import drawing
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = 16
"""A picture has at most so many marks of a kind along each side."""


def draw_coupling(ax: Axes | None, places: Array, masses: Array, hits: Array, labels: Sequence[str]) -> Axes:
    """A mark for each row of `places`, whose area is its mass. The `hits` are those that allow the event."""
    ax = drawing.axes(ax)
    styles: list[tuple[Array, dict[str, Any]]] = [
        (~hits, {"label": "other cases", "marker": "o", "facecolors": "none", "edgecolors": "#777777"}),
        (hits, {"label": "cases that allow the event", "marker": "s", "color": drawing.STYLES[3]["color"]}),
    ]
    for chosen, style in styles:
        x, y, mass = _gathered(places[chosen], masses[chosen])
        ax.scatter(x, y, np.clip(3000 * mass, 1, 900), linewidths=0.7, **style)
    xlabel, ylabel = map(drawing.literal, labels)
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    drawing.legend_below(ax)
    for handle in ax.get_legend().legend_handles:  # type: ignore[union-attr]
        handle.set_sizes([30])  # type: ignore[union-attr]
    return ax


def add_title(ax: Axes, title: str) -> None:
    ax.set_title(drawing.wrapped(title, ax), fontsize="medium")


def _gathered(places: Array, masses: Array) -> tuple[Array, Array, Array]:
    """Masses in the unit square, with those that would overlap in a picture joined at their centre of mass."""
    places, masses = places[masses > 0], masses[masses > 0]
    squares = np.minimum((places * _MARKS).astype(int), _MARKS - 1) @ [_MARKS, 1]
    group = np.unique(squares, return_inverse=True)[1]
    total = np.bincount(group, masses)
    return np.bincount(group, masses * places[:, 0]) / total, np.bincount(group, masses * places[:, 1]) / total, total
