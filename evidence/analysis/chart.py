"""The main plot: each method's envelope, with the limit and the required probability of each requirement."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.analysis.decision import PROVING, stored_requirement
from evidence.analysis.tables import Document, as_asked, requirement_column
from evidence.plots import drawing
from evidence.rigorous.exact import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALL = 0.1
"""A required probability below this is too near 0 to be judged on a linear axis."""
_DECADES_BELOW = 2
"""A log axis goes this far below the least required probability."""
_MARK = "#B2182B"
_MOST_MARKED = 3
"""More requirements than this share two entries of the legend."""


@dataclass(frozen=True)
class Target:
    """A requirement on one tail: at most `probability` may lie `above` the `limit`, or else below it."""

    limit: float
    above: bool
    probability: float
    answers: Mapping[str, Document]
    """Each method's stored bounds on that tail."""

    def height(self, probability: float, exceedance: bool) -> float:
        """Where a probability of this tail lies on the axis of a plot."""
        return probability if exceedance == self.above else 1 - probability

    def bounds(self, method: str, exceedance: bool) -> list[float]:
        """A method's bounds at the limit as heights, if they are stored."""
        entry = self.answers.get(method)
        return sorted(self.height(float(entry[end]), exceedance) for end in ("lower", "upper")) if entry else []


def targets(document: Document) -> list[Target]:
    found = []
    for decision in document["decisions"]:
        requirement = stored_requirement(decision["requirement"], document["output"])
        if requirement and (ray := requirement.event.ray):
            answers = requirement_column(document, decision).answers
            found.append(Target(float(ray.sign * ray.limit), ray.sign < 0, float(requirement.limit), answers))
    return found


def usual_view(document: Document) -> tuple[bool, bool]:
    """Whether to show exceedance, and on a log axis: the tail of the strictest requirement, or else the CDF."""
    strictest = min(targets(document), key=lambda each: each.probability, default=None)
    return (False, False) if strictest is None else (strictest.above, strictest.probability < SMALL)


def _curve(document: Document, name: str) -> tuple[Array, Array, Array]:
    """A method's envelope. One of bounds takes in those at each limit, which had more work and may lie further out."""
    method = document["methods"][name]
    points = np.array([method["envelope"][key] for key in ("thresholds", "lower", "upper")], float).T
    if method["sampled"]:
        return points[:, 0], points[:, 1], points[:, 2]
    limits = [[each.limit, *bounds] for each in targets(document) if (bounds := each.bounds(name, exceedance=False))]
    points = np.vstack([points, *limits])
    x, lower, upper = points[np.argsort(points[:, 0])].T
    return x, np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]


def _mark(ax: Axes, marked: Sequence[Target], unit: str, exceedance: bool) -> None:
    for target in marked:
        height = target.height(target.probability, exceedance)
        sense = "at most" if exceedance == target.above else "at least"
        labels = f"limit: {as_asked(target.limit)} {unit}".strip(), f"required: {sense} {as_asked(height)}"
        limit, required = labels if len(marked) <= _MOST_MARKED else ("limits", "required probabilities")
        ax.axvline(target.limit, label=drawing.literal(limit), color=_MARK, linewidth=1.1)
        ax.axhline(height, label=required, color=_MARK, linewidth=1.1, linestyle=(0, (8, 3)))
        if len(marked) > 1:  # which limit goes with which probability
            ax.plot(target.limit, height, "x", label="a requirement", color=_MARK, markersize=8, markeredgewidth=2)


def _mark_bounds(ax: Axes, marked: Sequence[Target], methods: Sequence[str], exceedance: bool) -> None:
    heights = [(each.limit, y) for each in marked for name in methods for y in each.bounds(name, exceedance)]
    if heights:
        style: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": "black", "markersize": 5.5, "zorder": 4}
        ax.plot(*np.transpose(heights), "o", label="bounds at the limit", **style)


def _floor(marked: Sequence[Target], exceedance: bool) -> float | None:
    least = min(filter(None, (each.height(each.probability, exceedance) for each in marked)), default=None)
    return least and 10.0 ** (math.floor(math.log10(least)) - _DECADES_BELOW)


def draw_comparison(
    ax: Axes | None, document: Document, methods: Sequence[str], exceedance: bool | None = None, log: bool | None = None
) -> Axes:
    """Draw these `methods`. What is left as None follows `usual_view`."""
    ax, usual, marked = drawing.axes(ax), usual_view(document), targets(document)
    exceedance = usual[0] if exceedance is None else exceedance
    log = usual[1] and exceedance == usual[0] if log is None else log
    output, unit = document["output"], document["problem"]["units"].get(document["output"], "")
    for name in methods:
        method = document["methods"][name]
        label = method["label"] + " (estimate)" * (method["envelope"]["guarantee"] == "estimate")
        curve = _curve(document, name)
        drawing.draw_envelope(ax, *curve, label, exceedance=exceedance, log=log, steps=not method["sampled"])
    shown = [each.limit for each in marked]
    for name in methods:
        shown += [float(document["methods"][name]["envelope"]["thresholds"][end]) for end in (0, -1)]
    ax.set_xlim(drawing.window(shown, margin=0.02))
    _mark(ax, marked, unit, exceedance)
    _mark_bounds(ax, marked, [name for name in methods if name in PROVING], exceedance)
    if log and (floor := _floor(marked, exceedance)):
        drawing.log_probabilities(ax, floor)
    drawing.name_axes(ax, output, unit, exceedance=exceedance)
    drawing.legend_below(ax)
    return ax
