"""What every plot shares: styles that differ without colour, steps, and text that stays text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.display import printable
from evidence.core.numbers import Array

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


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.2), layout="constrained")[1]
    ax.grid(True, color="#dddddd", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def literal(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics or as a hidden legend entry."""
    text = printable(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def window(values: Sequence[float] | Array) -> tuple[float, float]:
    """Axis limits around the finite ones of `values`."""
    finite = np.asarray(values, float)
    finite = finite[np.abs(finite) < 1e300]
    lo, hi = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    pad = 0.05 * (hi - lo) if hi - lo > 1e-9 * abs(hi) else max(0.1 * abs(hi), 0.5 * (hi == 0))
    return lo - pad, hi + pad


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
    """Bounds on the CDF at thresholds `x`, joined by steps that stay true between them.

    Up to the next threshold the lower bound keeps its value and the upper bound has the next one's.
    Estimates are not bounds, and read better without `steps`.
    """
    drawn = sum(line.get_gid() == _ENVELOPE for line in ax.lines)
    style = STYLES[drawn % len(STYLES)]
    xs, low, high = x, np.asarray(lower, float), np.asarray(upper, float)
    if steps:
        xs, low, high = np.repeat(x, 2)[1:-1], np.repeat(low[:-1], 2), np.repeat(high[1:], 2)
    if exceedance:
        low, high = 1 - high, 1 - low
    ax.plot(xs, low, label=literal(label), gid=_ENVELOPE, **style)
    ax.plot(xs, high, **style)
    ax.fill_between(xs, low, high, color=style["color"], alpha=0.07 if drawn < 2 else 0, linewidth=0)
    ax.set_ylabel("probability of exceeding" if exceedance else "cumulative probability")
    if log:
        ax.set_yscale("log")
        shown = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
        ax.set_ylim(max(1e-9, min(0.01, shown[shown > 0].min(initial=1.0) / 2)), 1.5)
    else:
        ax.set_ylim(-0.03, 1.03)


def draw_focal(ax: Axes, lower: Array, upper: Array, masses: Array) -> None:
    """Focal elements as stacked boxes, each as tall as its mass. An infinite end runs off the axes."""
    left, right = window(np.concatenate([lower, upper]))
    lo, hi = (np.clip(end, 2 * left - right, 2 * right - left) for end in (lower, upper))
    edge = STYLES[0]["color"]
    ax.barh(np.cumsum(masses) - masses, hi - lo, masses, lo, align="edge", color=edge + "33", edgecolor=edge)
    ax.set(xlim=(left, right), ylim=(-0.03, 1.03), ylabel="cumulative mass")


def draw_membership(ax: Axes, alphas: Array, lower: Array, upper: Array, **style: Any) -> None:
    """A fuzzy interval from its α-cuts. Infinite ends are left open."""
    x = np.concatenate([lower, upper[::-1]])
    ax.plot(np.where(np.abs(x) < 1e300, x, np.nan), np.concatenate([alphas, alphas[::-1]]), **(STYLES[0] | style))
    ax.set(ylim=(-0.03, 1.03), ylabel="possibility")
