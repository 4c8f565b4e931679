"""Pictures of what is known of one quantity, framed on where its mass is."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.plots import drawing
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BODY = 0.1
"""The frame leaves out at most this share of the mass, half in each tail."""
_TAIL = 0.001
"""It leaves out at least this share of each tail, which would squeeze the rest."""
_CROWDED = 0.02
"""A positive quantity whose median lies this near the start of the frame gets a log axis."""
_LISTED = 50
"""So few focal elements were stated one by one, and the frame shows them all."""
_OUTLINED = 40
"""The outlines of more boxes than this would fill them."""
_COLOUR = drawing.STYLES[0]["color"]


def frame(lower: Array, upper: Array, masses: Array) -> tuple[float, float]:
    """Limits around the mass of these intervals. A heavy tail runs off the edge, and an infinite end is left out."""
    ends, weights = np.concatenate([lower, upper]), np.concatenate([masses, masses])
    finite = np.abs(ends) < 1e300
    if not finite.any():
        return drawing.window([])
    levels = [_TAIL, _BODY / 2, 1 - _BODY / 2, 1 - _TAIL]
    order = np.argsort(ends[finite])
    shares = np.cumsum(weights[finite][order])
    first, low, high, last = ends[finite][order][np.searchsorted(shares, np.multiply(levels, shares[-1]))]
    if high - low <= 1e-9 * abs(high):  # nearly all on one value, so it is the rest that is worth seeing
        return drawing.window([first, last])
    return drawing.window([max(first, low - (high - low)), min(last, high + (high - low))])


def _framed(ax: Axes, limits: tuple[float, float], *ends: Array) -> list[Array]:
    """Set the limits, keeping in view what the axes already show. Returns `ends`, cut off well outside them."""
    left, right = limits
    if ax.has_data():
        left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
    ax.set(xlim=(left, right), ylim=(-0.03, 1.03))
    return [np.clip(each, left - 10 * (right - left), right + 10 * (right - left)) for each in ends]


def name_quantity(ax: Axes, name: str, unit: str | None, description: str) -> None:
    ax.set_xlabel(drawing.literal(name + f" ({unit})" * bool(unit)))
    ax.set_title(drawing.wrapped(textwrap.shorten(description, 80, placeholder="…"), ax), fontsize="medium")


def draw_pbox(ax: Axes, levels: Array, lower: Array, upper: Array) -> None:
    """The two quantile functions at rising `levels`, as bounds on the CDF."""
    masses, middle = (levels[2:] - levels[:-2]) / 2, len(levels) // 2
    limits = frame(lower[1:-1], upper[1:-1], masses)
    precise = np.all(upper[1:-1] <= lower[1:-1] + 1e-9 * np.abs(lower[1:-1]) + 1e-6 * (limits[1] - limits[0]))
    if lower[1] > 0 and upper[middle] < _CROWDED * limits[1] and upper[-2] < 1e100 and not ax.has_data():
        ax.set_xscale("log")
        first = int(np.searchsorted(levels, _TAIL))
        limits = (float(lower[first]) / 2, float(upper[-1 - first]) * 2)
    lower, upper = _framed(ax, limits, lower, upper)
    if precise:
        ax.plot(lower, levels, label="the distribution", **drawing.STYLES[0])
    else:
        ax.plot(lower, levels, upper, levels, **drawing.STYLES[0])
        ax.fill_betweenx(levels, lower, upper, color=_COLOUR + "26", linewidth=0, label="where the distribution lies")
    ax.set_ylabel("cumulative probability")
    drawing.legend_below(ax)


def draw_possibility(ax: Axes, alphas: Array, lower: Array, upper: Array) -> None:
    """A possibility distribution from its α-cuts."""
    limits = frame(lower[1:-1], upper[1:-1], (alphas[2:] - alphas[:-2]) / 2)
    lower, upper = _framed(ax, limits, lower, upper)
    drawing.draw_membership(ax, alphas, lower, upper, label="1: most likely; 0: ruled out")
    drawing.legend_below(ax)


def draw_focal(ax: Axes, lower: Array, upper: Array, masses: Array) -> None:
    """Focal elements as stacked boxes, each as tall as its mass. Points alone are a distribution like any other."""
    listed = len(masses) <= _LISTED
    limits = drawing.window(np.concatenate([lower, upper])) if listed else frame(lower, upper, masses)
    lower, upper = _framed(ax, limits, lower, upper)
    tops = np.cumsum(masses)
    levels = np.column_stack([tops - masses, tops]).ravel()
    if np.array_equal(lower, upper):
        ax.plot(np.repeat(lower, 2), levels, label="the distribution", **drawing.STYLES[0])
        ax.set_ylabel("cumulative probability")
    else:
        style: dict[str, Any] = {
            "facecolor": _COLOUR + "33",
            "edgecolor": _COLOUR,
            "label": "a range, as tall as its probability",
        }
        if len(masses) <= _OUTLINED:
            ax.barh(tops - masses, upper - lower, masses, lower, align="edge", **style)
        else:
            ax.fill_betweenx(levels, np.repeat(lower, 2), np.repeat(upper, 2), **style)
        ax.set_ylabel("probability, stacked")
    drawing.legend_below(ax)
