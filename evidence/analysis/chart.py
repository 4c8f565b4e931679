"""What the main plot shows: each method's envelope, with the limit and the required probability of each requirement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from evidence.analysis.decision import PROVING, stored_requirement
from evidence.analysis.tables import Document, as_asked, requirement_column, unit_of
from evidence.plots.comparison import EnvelopeLines, RequirementMark, draw_envelopes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALL = 0.1
"""A required probability below this is too near 0 to be judged on a linear axis."""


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


def _lines(method: Document) -> EnvelopeLines:
    envelope = method["envelope"]
    x, lower, upper = (np.array(envelope[key], float) for key in ("thresholds", "lower", "upper"))
    label = method["label"] + " (estimate)" * (envelope["guarantee"] == "estimate")
    return EnvelopeLines(label, x, lower, upper, method["sampled"])


def _mark(target: Target, methods: Sequence[str], unit: str, exceedance: bool) -> RequirementMark:
    height = target.height(target.probability, exceedance)
    sense = "at most" if exceedance == target.above else "at least"
    return RequirementMark(
        target.limit,
        f"limit: {as_asked(target.limit)} {unit}".strip(),
        height,
        f"required: {sense} {as_asked(height)}",
        [bound for name in methods if name in PROVING for bound in target.bounds(name, exceedance)],
    )


def draw_comparison(
    ax: Axes | None, document: Document, methods: Sequence[str], exceedance: bool | None = None, log: bool | None = None
) -> Axes:
    """Draw these `methods`. What is left as None follows `usual_view`."""
    usual = usual_view(document)
    exceedance = usual[0] if exceedance is None else exceedance
    log = usual[1] and exceedance == usual[0] if log is None else log
    output, unit = document["output"], unit_of(document)
    envelopes = [_lines(document["methods"][name]) for name in methods]
    marks = [_mark(each, methods, unit, exceedance) for each in targets(document)]
    return draw_envelopes(ax, envelopes, marks, output, unit, exceedance=exceedance, log=log)
