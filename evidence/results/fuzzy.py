"""A fuzzy interval as a result: probabilities are its necessity and its possibility."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.bounds import Bounds
from evidence.core.events import Event, Ray, checked
from evidence.core.numbers import Number, proportion, tidy_estimate
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet
from evidence.plots import drawing
from evidence.plots.fuzzy import plot_one
from evidence.problem.case import Case
from evidence.results.result import Result, Sweep, each_level, pixel_thresholds
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = 2000
"""Values of α over which means are taken."""


class FuzzyInterval(Result):
    """Its cuts are known at `alphas` and are straight in between."""

    _guarantee = "estimate"

    def __init__(
        self, case: Case, method: str, label: str, settings: dict[str, Any], alphas: Array, cuts: Interval
    ) -> None:
        super().__init__(case, method, label, settings)
        lo, hi = (np.array([tidy_estimate(value) for value in end]) for end in (cuts.lo, cuts.hi))
        self._alphas, self.cuts = alphas, Interval(np.maximum.accumulate(lo), np.minimum.accumulate(hi))

    def _between(self, alpha: Array) -> Interval:
        """The cuts at any α. Next to an infinite end the cut stays infinite."""
        with np.errstate(invalid="ignore"):
            lo, hi = (np.interp(alpha, self._alphas, end) for end in (self.cuts.lo, self.cuts.hi))
        return Interval(np.fmax(lo, -np.inf), np.fmin(hi, np.inf))

    def cut(self, alpha: Number) -> Bounds:
        """The α-cut."""
        cut = self._between(np.array(float(proportion(alpha, "alpha"))))
        return Bounds(float(cut.lo), float(cut.hi), "estimate")

    @property
    def support(self) -> Bounds:
        return self.cut(0)

    @property
    def core(self) -> Bounds:
        return self.cut(1)

    def _reach(self, ray: Ray) -> float:
        """The highest α whose cut meets the half-line."""
        ends, limit = self.cuts.signed(ray.sign).lo, nearest(ray.limit)
        k = int(np.searchsorted(ends, limit, "right" if ray.closed else "left"))
        if k in (0, len(ends)):
            return float(k > 0)
        share = (limit - ends[k - 1]) / (ends[k] - ends[k - 1]) if np.isfinite(ends[k - 1]) else 1.0
        return float(self._alphas[k - 1] + share * (self._alphas[k] - self._alphas[k - 1]))

    def _possibility(self, event: Event) -> float:
        return max((min(map(self._reach, part), default=1.0) for part in event.parts), default=0.0)

    def probability(self, event: Event) -> Bounds:
        return Bounds(round(1 - self._possibility(~checked(event)), 15), self._possibility(event), "estimate")

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        """Straight from the cuts, without the events that `cdf` would make."""
        x = pixel_thresholds(window)
        return {t: self.interpolated_cdf(t) for t in x.tolist()}

    def interpolated_cdf(self, x: float) -> Bounds:
        return Bounds(round(1 - self._reach(Ray(-1, -x, False)), 15), self._reach(Ray(1, x, True)), "estimate")

    def quantile(self, p: Any) -> Bounds:
        def one(level: Fraction) -> Bounds:
            return Bounds(self.cut(level).lower, self.cut(1 - level).upper, "estimate")

        return each_level(p, one)

    def mean(self) -> Bounds:
        return Bounds(*map(tidy_estimate, self.random_set().mean()), "estimate")  # type: ignore[call-arg,arg-type]

    def _shortfalls(self, portions: Sequence[Portion]) -> list[Bounds]:
        """The lower end rises with α and the upper falls, so a portion of each is a range of α."""
        steps, found = (np.arange(_LEVELS) + 0.5) / _LEVELS, []
        for portion in portions:
            low = steps * float(portion.share)
            lower, upper = (1 - low, low) if portion.top else (low, 1 - low)
            ends = self._between(lower).lo.mean(), self._between(upper).hi.mean()
            found.append(Bounds(tidy_estimate(float(ends[0])), tidy_estimate(float(ends[1])), "estimate"))
        return found

    def random_set(self) -> RandomSet:
        cuts = self._between((np.arange(_LEVELS) + 0.5) / _LEVELS)
        return RandomSet(cuts.lo, cuts.hi, np.full(_LEVELS, 1 / _LEVELS))

    def window(self) -> tuple[float, float]:
        return drawing.window(np.append(self.cuts.lo, self.cuts.hi))

    def plot_membership(self, ax: Axes | None = None) -> Axes:
        """Draw the fuzzy interval itself."""
        return plot_one(ax, self._alphas, self.cuts, self.label, self.case.label)
