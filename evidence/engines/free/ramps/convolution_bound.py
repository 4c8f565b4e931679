"""The search behind the dual bounds of risk aggregation.

If a sum of terms reaches Σ starts + width, the ramps clip((term − start) / width, 0, 1) add up to at least 1.
So any starts give a true bound. Good ones come from the convolution bound of Blanchet, Lam, Liu and Wang: split
a tail probability v into a share β_i to skip at the top of each term and a common window β_0, and minimise the
sum of the terms' means over their windows. Each start is the bottom of its window.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline
from evidence.rigorous.allowances.engines import TERM_ERROR
from evidence.rigorous.allowances.masses import slices_between, weighted_sum_above
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY, accumulated, sum_above, up

_HUGE = 1e150
"""The search takes a value past this for unbounded, so that its sums and squares stay finite."""
_HAIR = 1e-9
"""The least width of the ramps, as a share of their starts. It is far above their rounding."""


@dataclass(frozen=True)
class Term:
    """A term's values from the highest down, with the slices that they come from and their masses."""

    values: Array
    order: Array
    masses: Array

    @staticmethod
    def of(values: Array, masses: Array) -> "Term":
        order = np.argsort(-values, kind="stable")
        return Term(values[order], order, masses[order])

    def at(self, depth: Array) -> Array:
        """At most the value of any level with no more than this mass above it."""
        return np.asarray(self.values[slices_between(np.cumsum(self.masses), depth, depth)[1]])


class ConvolutionBound:
    """All terms on one axis, term i at depths 2i to 2i + 1, so that one lookup serves them all.

    A probability is searched for to a relative `precision`. The bound is off by about its square.
    """

    def __init__(self, terms: Sequence[Term], precision: float) -> None:
        self._precision = precision
        self.terms, self._offsets = terms, 2.0 * np.arange(len(terms))
        self.unbounded = np.array([term.masses[term.values > _HUGE].sum() for term in terms])
        depths, areas, values = [], [], []
        for term, offset in zip(terms, self._offsets, strict=True):
            finite = term.values[np.abs(term.values) <= _HUGE]
            tame = np.clip(term.values, *((finite[-1], finite[0]) if len(finite) else (0.0, 0.0)))
            depths.append(offset + np.append(0, np.cumsum(term.masses)))
            areas.append(np.append(0, np.cumsum(term.masses * tame)))
            values.append(np.append(tame, tame[-1]))
        self._depths, self._areas, self._values = map(np.concatenate, (depths, areas, values))
        self._solved: dict[float, tuple[float, Array, Array]] = {}

    def _lookup(self, depth: Array) -> tuple[Array, Array]:
        """Each term's value at its depth, and its integral from the top."""
        where = self._offsets + np.clip(depth, 0, 1)
        j = np.searchsorted(self._depths, where, "right") - 1
        return self._values[j], self._areas[j] + self._values[j] * (where - self._depths[j])

    def _windows(self, shares: Array, v: float) -> tuple[float, Array, Array]:
        """The sum of window means, its gradient in the shares, and the bottoms of the windows."""
        spare = v - self.unbounded.sum()
        window, skipped = spare * max(shares[0], 1e-6), self.unbounded + spare * shares[1:]
        (top, above), (bottom, below) = self._lookup(skipped), self._lookup(skipped + window)
        means = np.clip((below - above) / window, bottom, top) if window > 1e-13 else top
        return means.sum(), np.append((bottom - means).sum(), bottom - top) * spare / window, bottom

    def best(self, v: float) -> tuple[float, Array]:
        """About the least sum that the terms exceed with probability at most `v`, and the starts that show it."""
        if v not in self._solved:
            size = len(self.terms)
            corners, near = np.eye(size + 1), self._nearest(v)
            guesses = [0.999 * self._solved[near][2] + 0.001 / (size + 1)] if near else []
            # The problem is not convex, so far from known ground start afresh too.
            if not near or abs(np.log(near / v)) > 0.2 + 3 * self._precision:
                guesses += [np.append(w, np.full(size, (1 - w) / size)) for w in (0.98, 0.5, 0.02)]
                guesses.append(0.99 * min(corners, key=lambda shares: self._windows(shares, v)[0]) + 0.01 / (size + 1))
            tried = [*corners, *(self._descend(each, v) for each in guesses)]
            shares = min(tried, key=lambda each: self._windows(each, v)[0])
            total, _, starts = self._windows(shares, v)
            self._solved[v] = total, starts, shares
        return self._solved[v][:2]

    def _descend(self, shares: Array, v: float) -> Array:
        from scipy.optimize import minimize
        from scipy.special import softmax

        deadline.check()
        start, slope, _ = self._windows(shares, v)
        scale = float(np.abs(slope) @ shares) or 1.0

        def objective(logits: Array) -> tuple[float, Array]:
            p = softmax(logits)
            total, gradient, _ = self._windows(p, v)
            return (total - start) / scale, p * (gradient - p @ gradient) / scale

        options = {"maxfun": 80, "ftol": 1e-8, "gtol": 1e-7}
        found = minimize(objective, np.log(shares + 1e-12), jac=True, method="L-BFGS-B", options=options)
        return np.asarray(softmax(found.x))

    def _nearest(self, v: float) -> float:
        return min(self._solved, key=lambda u: abs(np.log(u / v)), default=0.0)

    def _level(self, shares: Array, total: float) -> float:
        """The least v at which these shares show the sum."""
        low, high = self.unbounded.sum() * (1 + 1e-9) + 1e-14, 1.0
        while high > low * (1 + self._precision**2 / 10):
            v = math.sqrt(low * high)
            low, high = (low, v) if self._windows(shares, v)[0] <= total else (v, high)
        return high

    def bound(self, total: float) -> tuple[float, Array, float]:
        """A true bound on P(Σ terms ≥ total), with the starts and the width of its ramps."""
        if self.unbounded.sum() >= 0.999:
            return 1.0, self._offsets * 0, 0.0
        if not self._solved:
            self.best((1 + self.unbounded.sum()) / 2)
        # Shares that are best at one v are nearly so close by, so find v with them and optimise only on new ground.
        near, tries = min(self._solved, key=lambda u: abs(self._solved[u][0] - total)), []
        for _ in range(12):
            v = self._level(self._solved[near][2], total)
            tries.append(self._windows(self._solved[near][2], v)[2])
            if abs(np.log(near / v)) <= self._precision:
                break
            near = self._nearest(v)
            if abs(np.log(near / v)) > self._precision:
                near = v
                self.best(v)
        # A window of no width puts the starts too high, and beyond the support only the tops will do.
        lowered = tries[-1] - (tries[-1].sum() - total) / len(self.terms) - 1e-7 * np.abs(tries[-1]).mean()
        tops = self._lookup(self.unbounded * (1 + 1e-9))[0]
        return min((self._cost(starts, total) for starts in [*tries[-3:], lowered, tops]), key=lambda each: each[0])

    def between(self, anchors: Array, v: float) -> tuple[float, float]:
        """A sum, and a true bound near `v` on its probability, from the best shares at the `anchors` around."""
        place = float(np.interp(math.log(v), np.log(anchors), np.arange(len(anchors))))
        before, after = (self._solved[anchors[k]][2] for k in (math.floor(place), math.ceil(place)))
        tries = (self._windows(shares, v) for shares in (before, after, before + place % 1 * (after - before)))
        total, _, starts = min(tries, key=lambda each: each[0])
        # A window of no width leaves the ramps none, so a hair is added.
        total += _HAIR * float(np.abs(starts).sum()) + 1e-300
        return total, self._cost(starts, total)[0]

    def _cost(self, starts: Array, total: float) -> tuple[float, Array, float]:
        error = accumulated(len(starts) + 4) * (np.abs(starts).sum() + abs(total))
        width = float(total - starts.sum() - error)
        if not 0 < width < math.inf:
            return 1.0, starts, 0.0
        costs = []
        for term, start in zip(self.terms, starts, strict=True):
            with np.errstate(over="ignore"):
                rise = up(term.values, TERM_ERROR) - start
                ramp = np.where(rise <= 0, 0.0, np.clip(rise / width, TINY, 1))
            costs.append(weighted_sum_above(ramp, term.masses))
        return min(1.0, sum_above(np.array(costs))), starts, width
