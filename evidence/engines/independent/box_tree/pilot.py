"""A small sample that tells how rare an event is, and roughly where a quantile lies. No bound rests on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.core import work
from evidence.problem.case import Case
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array

_DRAWS = 12_000
"""Enough to tell a probability to a factor of two, in some milliseconds."""
_WIDENINGS = (1.0, 1.5, 2.4)
"""Normal scores are drawn this many times too wide, a third of them each, so that events of 1e-9 are seen."""
_DRAW_WORK = 0.15
"""Microseconds for one value of one input."""
_CHOOSING_WORK = 3e5
"""Choosing the end of a cut takes a pass over the formula for each input. Past this, the rest keep their lower ends."""
_SCORES = np.linspace(-7.5, 7.5, 61)
"""The normal scores at which an input's quantiles are taken. In between they are interpolated."""


@dataclass(frozen=True, eq=False)
class Pilot:
    """Values of sign·Y in order, at the ends of the cuts that seem to make it least, with their probabilities."""

    values: Array
    weights: Array

    @staticmethod
    def of(case: Case, formula: Formula, sign: int) -> Pilot:
        """Copulas are ignored."""
        from scipy.special import logsumexp, ndtr

        work.charge(_DRAW_WORK * _DRAWS * len(formula.names))
        levels = sorted({case.coupling.place[name][0] for name in formula.names})
        scores = np.random.default_rng(0).standard_normal((len(levels), _DRAWS)) * np.resize(_WIDENINGS, _DRAWS)
        radius = np.square(scores).sum(axis=0)
        density = logsumexp([radius * (1 - w**-2) / 2 - len(levels) * np.log(w) for w in _WIDENINGS], axis=0)
        ends = {}
        for name in formula.names:
            level, direction = case.coupling.place[name]
            cuts = case.inputs[name].cut(ndtr(_SCORES)).spread(_SCORES.shape)
            own = direction * scores[levels.index(level)]
            ends[name] = [np.interp(own, _SCORES, np.clip(end, -1e100, 1e100)) for end in (cuts.lo, cuts.hi)]
        point = {name: lower for name, (lower, _) in ends.items()}
        values = sign * np.broadcast_to(formula.program.points(point), _DRAWS)
        with work.metered(_CHOOSING_WORK):
            for name, (lower, upper) in ends.items():
                if not np.allclose(lower, upper, rtol=1e-9, atol=0):
                    other = sign * formula.program.points(point | {name: upper})
                    point[name], values = np.where(other < values, upper, lower), np.fmin(values, other)
        weights, order = np.exp(-density), np.argsort(np.nan_to_num(values, nan=-np.inf))
        return Pilot(
            np.nan_to_num(values[order], nan=-1e300, posinf=1e300, neginf=-1e300), weights[order] / weights.sum()
        )

    def rarity(self, limit: float) -> float:
        """The probability on the lighter side of a value."""
        below = self.values <= limit
        return float(min(self.weights[below].sum(), self.weights[~below].sum()))

    def quantile(self, p: Array | float) -> Array:
        return np.asarray(self.values[np.minimum(np.searchsorted(np.cumsum(self.weights), p), len(self.values) - 1)])
