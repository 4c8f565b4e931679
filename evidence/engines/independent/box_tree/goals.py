"""What a tree of boxes is grown for, and how each goal is read off its leaves."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from evidence.core.events import Ray
from evidence.engines.engine import End, Finding
from evidence.engines.independent.box_tree.criteria import AllThresholds, AtThreshold, Criterion, NearThreshold
from evidence.engines.independent.box_tree.integrand import Integrand
from evidence.engines.independent.box_tree.pilot import Pilot
from evidence.engines.independent.box_tree.slices import FAR
from evidence.engines.independent.box_tree.tree import AdaptiveTree
from evidence.engines.inverting import bracket
from evidence.rigorous.exact import Exact, from_float, is_moderate, nearest
from evidence.rigorous.intervals import Interval

Span = tuple[float, float]
SKETCH_RARITY = 1e-4
"""A plot shows probabilities down to about this."""
_RAREST = 1e-8
"""No envelope is drawn for a smaller probability, which is near the least that the pilot sees."""
_FAR_TAILS = 0.02
"""The weight of the log-odds in an envelope's scale, beside the cube roots of the probabilities."""
_INVERSION = 0.04
"""A quantile is located to this share of its last bracket."""
_DEEP_PASS_SHARES = (0.18, 0.26, 0.34, 0.42)
"""A deep pass tries thresholds these shares of a quantile's bracket away from its middle."""
_LOOK_WORK = 0.15
"""Microseconds for one leaf at one threshold."""


class TreeGoal(ABC):
    rarity = 1.0
    """About the probability that is at stake."""
    gap = 1.0
    """The share of that which the last finding left in doubt."""
    trims = True
    """Whether light tails may be left out."""
    of_values = False
    """Whether the integrand must give the output itself, and not only its side of a threshold."""
    limit: Exact | None = None
    """The threshold, if there is only one."""
    sign: int
    """The goal is about the least value of sign·Y."""

    @abstractmethod
    def criterion(self, integrand: Integrand) -> Criterion: ...

    def share_in_doubt(self, tree: AdaptiveTree) -> float:
        """By which trees on different integrands are compared."""
        return float(np.sum(np.subtract(*tree.criterion.weigh(tree.leaves)))) / max(self.rarity, 1e-300)

    def finding(self, tree: AdaptiveTree) -> Finding:
        raise NotImplementedError

    def deep_pass(self, tree: AdaptiveTree, work: float) -> Finding:
        """The finding of a deep pass of about this much work. Without one, the tree stalls and is given up."""
        tree.work += work
        return Finding()


class ProbabilityGoal(TreeGoal):
    def __init__(self, ray: Ray, pilot: Pilot) -> None:
        self.sign, self.limit, self._ray = ray.sign, ray.limit, ray
        self.rarity = pilot.rarity(nearest(ray.limit))

    def criterion(self, integrand: Integrand) -> Criterion:
        level = integrand.form.level(self._ray.limit)
        return AtThreshold(level, self._ray.closed, window=level)

    def share_in_doubt(self, tree: AdaptiveTree) -> float:
        upper, lower = tree.at_threshold
        return (upper - lower) / max(self.rarity, 1e-300)

    def finding(self, tree: AdaptiveTree) -> Finding:
        return self._found(tree, *tree.at_threshold)

    def deep_pass(self, tree: AdaptiveTree, work: float) -> Finding:
        (upper,), (lower,) = tree.deep_pass(work, [tree.criterion.window], [tree.criterion.window], self._ray.closed)
        return self._found(tree, upper, lower)

    def _found(self, tree: AdaptiveTree, upper: float, lower: float) -> Finding:
        self.gap = (upper - lower) / max(min(upper, 1 - lower), 1e-300)
        self.rarity = min(self.rarity, upper, 1 - lower)
        opposite = None if tree.integrand.chooses else 1 - Fraction(lower)
        return Finding(Fraction(upper), lambda: Fraction(lower), opposite=opposite)


class QuantileGoal(TreeGoal):
    """The tree is grown at the best guess, and keeps the leaves that reach into the proved bracket."""

    def __init__(self, end: End, pilot: Pilot, step: float) -> None:
        self._end, self._step, self._guess = end, step, float(pilot.quantile(float(end.level)))
        self.sign, self._outer, self._inner = end.sign, -math.inf, math.inf
        self.rarity = max(float(min(end.p, 1 - end.p)), 1e-300)

    def criterion(self, integrand: Integrand) -> Criterion:
        outer, inner, guess = (integrand.form.level(from_float(t)) for t in (self._outer, self._inner, self._guess))
        return NearThreshold(guess, window=Interval(outer.lo, inner.hi))

    def finding(self, tree: AdaptiveTree) -> Finding:
        def probability(t: float, upper: bool) -> Fraction:
            # Outside the bracket the settled leaves say nothing, and nothing is to be gained there.
            if not self._outer < t < self._inner:
                return Fraction(t >= self._inner)
            tree.work += _LOOK_WORK * len(tree.leaves)
            level = tree.integrand.form.level(from_float(t))
            return Fraction(tree.upper(level) if upper else tree.lower(level))

        width = self._inner - self._outer
        if width < 1e300:  # a step shrinks the bracket only a little, so look just inside its ends
            step, stride = width / 16, _INVERSION * width
            starts = self._outer + step, self._inner - step
        else:
            step, stride, starts = 5 * self._step, self._step / 20, (self._guess, self._guess)
        outer = bracket(lambda t: probability(t, True), self._end, starts[0], step, 0.0, stride)[0]
        inner = bracket(lambda t: probability(t, False), self._end, starts[1], step, 0.0, stride)[1]
        self._narrow(outer, inner)
        upper, lower = tree.at_threshold
        self.gap = min(1.0, (upper - lower) / self.rarity)
        # While the bounds are far apart their middle is a worse guess than the pilot's.
        if self._inner - self._outer < 1e300 and (self.gap < 0.5 or not self._outer < self._guess < self._inner):
            self._guess = self._outer / 2 + self._inner / 2
        return self._found(tree)

    def deep_pass(self, tree: AdaptiveTree, work: float) -> Finding:
        if (width := self._inner - self._outer) > 1e300:
            return super().deep_pass(tree, work)
        middle = self._outer + width / 2
        below, above = ([middle + side * share * width for share in _DEEP_PASS_SHARES] for side in (-1, 1))
        may, must = ([tree.integrand.form.level(from_float(t)) for t in each] for each in (below, above))
        uppers, lowers = tree.deep_pass(work, may, must, closed=True)
        safe = [t for t, upper in zip(below, uppers, strict=True) if self._end.safe(Fraction(upper))]
        passed = [t for t, lower in zip(above, lowers, strict=True) if not self._end.safe(Fraction(lower))]
        self._narrow(max(safe, default=-math.inf), min(passed, default=math.inf))
        self.gap *= (self._inner - self._outer) / width
        self._guess = self._outer / 2 + self._inner / 2
        return self._found(tree)

    def _narrow(self, outer: float, inner: float) -> None:
        self._outer = max(self._outer, outer) if is_moderate(outer) else self._outer
        self._inner = min(self._inner, inner) if is_moderate(inner) else self._inner

    def _found(self, tree: AdaptiveTree) -> Finding:
        tree.change_criterion(self.criterion(tree.integrand))
        inner = from_float(self._inner)
        # The other end needs a probability of at least its level, which is what `inner` has.
        return Finding(from_float(self._outer), lambda: inner, opposite=None if tree.integrand.chooses else -inner)


class EnvelopeGoal(TreeGoal):
    """All thresholds at once, or those in a `span`, with the tails weighing more than the body."""

    def __init__(self, sign: int, pilot: Pilot, span: Span | None) -> None:
        self.rarity = SKETCH_RARITY if span is None else max(_RAREST, min(map(pilot.rarity, span)))
        tail = np.geomspace(min(self.rarity / 10, 0.01), 0.5, 25)
        levels = np.append(tail, 1 - tail[-2::-1])
        self.sign, self._thresholds = sign, pilot.quantile(levels)
        self._marks = np.cbrt(levels) - np.cbrt(1 - levels)
        if span is not None:  # far tails then count too
            within = np.clip(self._thresholds, *span)
            marks = self._marks + _FAR_TAILS * np.log(levels / (1 - levels))
            self._thresholds, self._marks = within, np.interp(within, self._thresholds, marks)

    def criterion(self, integrand: Integrand) -> Criterion:
        knots = np.clip([integrand.form.level(from_float(t)).lo for t in self._thresholds], -FAR, FAR)
        return AllThresholds(knots, self._marks)
