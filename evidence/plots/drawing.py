"""What every plot shares: styles that differ without colour, steps, and text that stays text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.display import printable
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colours from the colour-blind safe palette of Okabe and Ito, each with a dash pattern of its own.
STYLES: tuple[dict[str, Any], ...] = (
    {"color": "#0072B2", "linestyle": "-", "linewidth": 1.5},
    {"color": "#000000", "linestyle": "-", "linewidth": 2.4},
    {"color": "#E69F00", "linestyle": (0, (1, 1.6)), "linewidth": 2.4},
    {"color": "#D55E00", "linestyle": (0, (5, 2)), "linewidth": 1.5},
    {"color": "#009E73", "linestyle": (0, (6, 2, 1, 2)), "linewidth": 1.5},
    {"color": "#CC79A7", "linestyle": (0, (2, 1)), "linewidth": 1.5},
)
_ENVELOPE = "envelope"
_SLANTED = 1 / 60
"""A step that is wider than this share of the plot is drawn as a step: a slant would lose too much."""
LEGEND_DROP = 34
"""Points from the axes down to the legend, which clears the numbers and the label."""
LEGEND_ROW = 14.2
"""Points from one row of the legend to the next."""
_LETTER = 4.7
"""Points that a letter of the legend takes."""
_HANDLE = 42
"""Points that an entry's line takes, with the space around it."""


def axes(ax: Axes | None, height: float = 4.6) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, height), layout="constrained")[1]
    ax.grid(True, color="#dddddd", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def literal(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics or as a hidden legend entry."""
    text = printable(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def window(values: Sequence[float] | Array, margin: float = 0.05) -> tuple[float, float]:
    """Axis limits around the finite ones of `values`."""
    finite = np.asarray(values, float)
    finite = finite[np.abs(finite) < 1e300]
    lo, hi = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    pad = margin * (hi - lo) if hi - lo > 1e-9 * abs(hi) else max(0.1 * abs(hi), 0.5 * (hi == 0))
    return lo - pad, hi + pad


def wrapped(text: str, ax: Axes) -> str:
    """Users' text, folded to the width of the figure."""
    return literal(textwrap.fill(text, max(20, int(_room(ax) / 6.8))))


def _room(ax: Axes) -> float:
    """The width in points of the part of the figure that these axes have."""
    place = ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else 1
    return float(72 * ax.figure.bbox.width / ax.figure.dpi * share)


def legend_shape(ax: Axes) -> tuple[int, int]:
    """The rows and columns of a legend that fits the width."""
    labels = set(ax.get_legend_handles_labels()[1])
    widest = _HANDLE + _LETTER * max(map(len, labels), default=0)
    rows = math.ceil(len(labels) / max(1, int(0.9 * _room(ax) / widest)))
    return rows, math.ceil(len(labels) / max(1, rows))


def legend_below(ax: Axes) -> None:
    """A legend under the axes, where it hides nothing. Marks with the same label share an entry."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if ax.get_subplotspec() and ax.figure.figure.get_layout_engine() is None:  # nothing would make room below
        ax.legend(entries.values(), entries.keys(), fontsize="small")
        return
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="upper center",
        ncols=legend_shape(ax)[1],
        fontsize=9,
        frameon=False,
        handlelength=2.6,
        columnspacing=1.2,
        borderaxespad=0,
    )
    centre_legend(ax, 0.5)


def centre_legend(ax: Axes, share: float) -> None:
    """Put the middle of the legend under this share of the axes' width."""
    from matplotlib.transforms import ScaledTranslation

    if legend := ax.get_legend():
        legend.set_bbox_to_anchor(
            (share, 0), ax.transAxes + ScaledTranslation(0, -LEGEND_DROP / 72, ax.figure.dpi_scale_trans)
        )


def name_axes(ax: Axes, output: str, unit: str | None, *, exceedance: bool) -> None:
    """Label a plot of the probability that the output is at most, or above, each value."""
    ax.set_xlabel(literal(output + f" ({unit})" * bool(unit)))
    ax.set_ylabel("probability of exceeding" if exceedance else "probability of not exceeding")


def log_probabilities(ax: Axes, floor: float) -> None:
    """A log axis from `floor` to 1. Its labels are plain text, which is much quicker to set than powers."""
    ax.set_yscale("log")
    decades = math.floor(1e-9 - math.log10(floor))
    ticks = [10.0**-k for k in range(0, decades + 1, 1 + decades // 11)]
    ax.set_yticks(ticks, [f"{each:g}" for each in ticks])
    ax.minorticks_off()
    ax.set_ylim(floor, 1.5)


def _from_below(x: Array, bound: Array) -> Array:
    """Heights at both ends of each gap of `x`, for a line that stays under every rising curve above `bound`.

    All along a level stretch of the bound, the curve is above it. Over a short stretch the line climbs to that level
    from the one before, and so looks smooth. The jump to a long stretch stays a jump.
    """
    starts = np.flatnonzero(np.diff(bound[:-1], prepend=np.nan))
    stretch = np.searchsorted(starts, np.arange(len(x) - 1), "right") - 1
    first, last = starts[stretch], np.append(starts[1:], len(x) - 1)[stretch]
    length, rise = x[last] - x[first], bound[first] - bound[np.maximum(first - 1, 0)]
    short = (length != 0) & (np.abs(length) <= _SLANTED * np.ptp(x))
    slope = np.divide(np.maximum(rise, 0), length, out=np.zeros(len(length)), where=short)
    return np.column_stack([bound[first] - slope * (x[last] - end) for end in (x[:-1], x[1:])]).ravel()


def draw_envelope(
    ax: Axes,
    x: Array,
    lower: Array,
    upper: Array,
    label: str,
    *,
    exceedance: bool = False,
    log: bool = False,
    steps: bool = True,
) -> None:
    """Bounds on the CDF at thresholds `x`, joined by lines that stay true between them.

    Estimates are not bounds, and without `steps` are joined straight.
    """
    drawn = sum(line.get_gid() == _ENVELOPE for line in ax.lines)
    style = STYLES[drawn % len(STYLES)]
    low, high = np.asarray(lower, float), np.asarray(upper, float)
    if steps and len(x) > 1:
        low, high = _from_below(x, low), -_from_below(x[::-1], -high[::-1])[::-1]
        x = np.repeat(x, 2)[1:-1]
    if exceedance:
        low, high = 1 - high, 1 - low
    ax.plot(x, low, label=literal(label), gid=_ENVELOPE, **style)
    ax.plot(x, high, **style)
    if drawn < 2:
        new = np.diff([x, low, high], prepend=np.nan).any(axis=0)  # a shape is saved point by point
        ax.fill_between(x[new], low[new], high[new], color=style["color"], alpha=0.07 if drawn else 0.14, linewidth=0)
    if log:
        shown = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
        log_probabilities(ax, max(1e-9, min(0.01, shown[shown > 0].min(initial=1.0) / 2)))
    else:
        ax.set_ylim(-0.03, 1.03)


def draw_membership(ax: Axes, alphas: Array, lower: Array, upper: Array, **style: Any) -> None:
    """A fuzzy interval from its α-cuts. Infinite ends are left open."""
    x = np.concatenate([lower, upper[::-1]])
    ax.plot(np.where(np.abs(x) < 1e300, x, np.nan), np.concatenate([alphas, alphas[::-1]]), **(STYLES[0] | style))
    ax.set(ylim=(-0.03, 1.03), ylabel="possibility")
