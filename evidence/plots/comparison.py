"""Several envelopes, with the limit and the required probability of each requirement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.plots import drawing
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES_BELOW = 2
"""A log axis goes this far below the least required probability."""
_RED = "#B2182B"
_MOST_NAMED = 3
"""More requirements than this share two entries of the legend."""


@dataclass(frozen=True)
class EnvelopeLines:
    """Bounds on the CDF at thresholds `x`. Those that are `sampled` are joined straight."""

    label: str
    x: Array
    lower: Array
    upper: Array
    sampled: bool


@dataclass(frozen=True)
class RequirementMark:
    """A limit, the `height` that is required there, and the heights of the `bounds` that were proved there."""

    limit: float
    limit_label: str
    height: float
    height_label: str
    bounds: Sequence[float]


def _draw_marks(ax: Axes, marks: Sequence[RequirementMark]) -> None:
    for mark in marks:
        own = mark.limit_label, mark.height_label
        limit, required = own if len(marks) <= _MOST_NAMED else ("limits", "required probabilities")
        ax.axvline(mark.limit, label=drawing.literal(limit), color=_RED, linewidth=1.1)
        ax.axhline(mark.height, label=required, color=_RED, linewidth=1.1, linestyle=(0, (8, 3)))
        if len(marks) > 1:  # which limit goes with which probability
            ax.plot(mark.limit, mark.height, "x", label="a requirement", color=_RED, markersize=8, markeredgewidth=2)
    if points := [(mark.limit, height) for mark in marks for height in mark.bounds]:
        style: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": "black", "markersize": 5.5, "zorder": 4}
        ax.plot(*np.transpose(points), "o", label="bounds at the limit", **style)


def draw_envelopes(
    ax: Axes | None,
    envelopes: Sequence[EnvelopeLines],
    marks: Sequence[RequirementMark],
    output: str,
    unit: str,
    *,
    exceedance: bool,
    log: bool,
) -> Axes:
    ax = drawing.axes(ax)
    for each in envelopes:
        bounds = each.x, each.lower, each.upper
        drawing.draw_envelope(ax, *bounds, each.label, exceedance=exceedance, log=log, steps=not each.sampled)
    shown = [mark.limit for mark in marks] + [each.x[end] for each in envelopes for end in (0, -1)]
    ax.set_xlim(drawing.window(shown, margin=0.02))
    _draw_marks(ax, marks)
    if log and (heights := [mark.height for mark in marks if mark.height > 0]):
        drawing.log_probabilities(ax, 10.0 ** (math.floor(math.log10(min(heights))) - _DECADES_BELOW))
    drawing.name_axes(ax, output, unit, exceedance=exceedance)
    drawing.legend_below(ax)
    return ax
