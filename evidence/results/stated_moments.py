"""Bounds from the stated means and variances of imprecise inputs, which their cuts do not keep.

A mean and a standard deviation are carried through sums, products, squares, roots, `abs`, `min` and `max`. Under any
dependence, deviations add at most, and a covariance is at most their product. An input with a stated variance counts
as a random variable, so it is uncorrelated with any other that it is stated to be independent of.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds
from evidence.core.portion import Portion
from evidence.engines.scope import Scope
from evidence.formulas.node import Node, negate
from evidence.formulas.structure import connected
from evidence.formulas.terms import factors, summands
from evidence.geometry.tail_bounds import TailBounds
from evidence.ranges.formula import Formula
from evidence.ranges.products import Products, joined
from evidence.rigorous import elementary
from evidence.rigorous.intervals import ONE, REALS, TWO, Interval, intersect, union
from evidence.search.stated import nonlinear_inputs

Answering = Callable[[Node], Bounds]
_ZERO, _ANY_SD = Interval(np.float64(0), np.float64(0)), Interval(np.float64(0), np.float64(np.inf))


@dataclass(frozen=True)
class _MeanAndSd:
    mean: Interval = REALS
    sd: Interval = _ANY_SD

    @property
    def variance(self) -> Interval:
        return _square(self.sd)


def _square(x: Interval) -> Interval:
    return elementary.whole_power(x, 2)


def _up_to(x: Interval) -> Interval:
    return Interval(np.float64(0), x.hi)


def _any_sum(a: _MeanAndSd, b: _MeanAndSd) -> _MeanAndSd:
    return _MeanAndSd(a.mean + b.mean, Interval(elementary.absolute(a.sd - b.sd).lo, (a.sd + b.sd).hi))


def _independent_sum(a: _MeanAndSd, b: _MeanAndSd) -> _MeanAndSd:
    return _MeanAndSd(a.mean + b.mean, elementary.sqrt(a.variance + b.variance))


def _any_product(a: _MeanAndSd, b: _MeanAndSd) -> _MeanAndSd:
    if max(a.sd.hi, b.sd.hi) == math.inf:
        return _MeanAndSd()
    covariance = a.sd * b.sd
    return _MeanAndSd(a.mean * b.mean + union(covariance, -covariance))


def _independent_product(a: _MeanAndSd, b: _MeanAndSd) -> _MeanAndSd:
    if not np.isfinite([a.mean.lo, a.mean.hi, b.mean.lo, b.mean.hi]).all():
        return _MeanAndSd()
    variance = a.variance * (b.variance + _square(b.mean)) + b.variance * _square(a.mean)
    return _MeanAndSd(a.mean * b.mean, elementary.sqrt(variance))


def _absolute(a: _MeanAndSd, span: Interval) -> _MeanAndSd:
    """|X| is X plus twice its negative part, and likewise from the other side."""
    by_sign = [a.mean.signed(sign) - TWO * Interval.at(min(span.signed(sign).lo, 0.0)) for sign in (1, -1)]
    most = min(elementary.sqrt(_square(a.mean) + a.variance).hi, *(each.hi for each in by_sign))
    return _MeanAndSd(Interval(elementary.absolute(a.mean).lo, most), _up_to(a.sd))


class StatedMoments:
    """`mean` and `variance` answer for the parts of the formula in which no such input occurs."""

    def __init__(self, scope: Scope, formula: Formula, names: set[str], mean: Answering, variance: Answering) -> None:
        self._inputs, self._root, self._stated = scope.case.inputs, formula.root, names
        self.is_closed_form = _is_closed_form(scope, formula)
        """Whether it needs no search."""
        self._groups, self._mean, self._variance = scope.groups, mean, variance
        self._range = Products(formula, {name: self._inputs[name].support.floats() for name in formula.names}).range
        self._moments, self._is_random_input = cache(self._within_range), cache(self._random)

    @staticmethod
    def of(scope: Scope, mean: Answering, variance: Answering) -> StatedMoments | None:
        """None unless an imprecise input has a stated moment, or every input has both and the formula is linear."""
        inputs, formula = scope.case.inputs, scope.formula
        if formula is None:
            return None
        stated = {name for name in formula.names if inputs[name].stated.mean or inputs[name].stated.variance}
        names = stated if _is_closed_form(scope, formula) else {n for n in stated if not inputs[n].one_valued}
        if not names or TailBounds(formula, inputs, scope.groups).sizes().doubtful:
            return None
        return StatedMoments(scope, formula, names, mean, variance)

    @property
    def are_precise(self) -> bool:
        return all(self._inputs[name].one_valued for name in self._stated)

    @cached_property
    def is_linear(self) -> bool:
        """Whether the formula is linear in each such input."""
        return self._stated.isdisjoint(nonlinear_inputs(self._root))

    @property
    def variance(self) -> Interval:
        return self._moments(self._root).variance

    def mean_of(self, portion: Portion) -> Interval:
        """A portion's mean is beyond the whole's, by at most Cantelli's distance and what the other end leaves."""
        side, share = 1 if portion.top else -1, Interval.of(portion.share)
        moments, span = self._moments(self._root), self._range(self._root).signed(side)
        mean, odds = moments.mean.signed(side), Interval.of((1 - portion.share) / portion.share)
        by_sd, by_range = mean + moments.sd * elementary.sqrt(odds), mean / share - odds * Interval.at(span.lo)
        return Interval(mean.lo, min(by_sd.hi, by_range.hi)).signed(side)

    def _random(self, name: str) -> bool:
        return name in self._stated or self._inputs[name].one_valued

    def _apart(self, parts: Sequence[Node]) -> list[list[Node]]:
        """In groups that are independent as random variables. A value chosen within a cut may follow any input."""
        if not all(self._is_random_input(name) for part in parts for name in part.uses):
            return [list(parts)]
        return connected(parts, lambda part: {self._groups[name] for name in part.uses})

    def _within_range(self, node: Node) -> _MeanAndSd:
        deadline.check()
        span = self._range(node)
        found = self._of(node) if node.uses else _MeanAndSd(span, _ZERO)
        mean = intersect(found.mean, span)
        # Bhatia and Davis.
        most = elementary.sqrt((Interval.at(span.hi) - mean) * (mean - Interval.at(span.lo))).hi
        half_range = ((Interval.at(span.hi) - Interval.at(span.lo)) / TWO).hi
        return _MeanAndSd(mean, Interval(found.sd.lo, min(found.sd.hi, most, half_range)))

    def _of(self, node: Node) -> _MeanAndSd:
        if node.op == "input":
            value = self._inputs[node.value]
            return _MeanAndSd(value.mean_span.floats(), elementary.sqrt(value.variance_span.floats()))
        if self._stated.isdisjoint(node.uses):
            mean, variance = (outward(answer(node)) for answer in (self._mean, self._variance))
            return _MeanAndSd(mean, elementary.sqrt(variance))
        if len(terms := self._gathered("add", summands(node))) > 1:
            groups = [reduce(_any_sum, map(self._moments, group)) for group in self._apart(terms)]
            return reduce(_independent_sum, groups)
        if len(parts := self._gathered("mul", factors(node))) > 1:
            return self._product(parts)
        return self._of_function(node)

    def _gathered(self, op: str, parts: list[Node]) -> list[Node]:
        """With those that hold no stated input as one, and the constants as another."""
        fixed = [part for part in parts if not part.uses]
        plain = [part for part in parts if part.uses and self._stated.isdisjoint(part.uses)]
        rest = [part for part in parts if not self._stated.isdisjoint(part.uses)]
        return rest + [joined(op, each) for each in (plain, fixed) if each]

    def _product(self, parts: list[Node]) -> _MeanAndSd:
        scale = self._range(parts[-1]) if not parts[-1].uses else ONE
        groups = self._apart([part for part in parts if part.uses])
        found = reduce(_independent_product, (reduce(_any_product, map(self._moments, group)) for group in groups))
        return _MeanAndSd(found.mean * scale, found.sd * elementary.absolute(scale))

    def _of_function(self, node: Node) -> _MeanAndSd:
        first = node.args[0]
        if node.op == "whole_power" and node.value == 2:
            return _MeanAndSd(_square(self._moments(first).mean) + self._moments(first).variance)
        if node.op == "abs":
            return _absolute(self._moments(first), self._range(first))
        if node.op == "sqrt" and self._range(first).lo >= 0:
            return _MeanAndSd(*[_up_to(elementary.sqrt(self._moments(first).mean))] * 2)
        if node.op in ("min", "max"):
            a, b, side = *map(self._moments, node.args), 1 if node.op == "max" else -1
            gap = self._moments(Node("abs", (joined("add", [first, negate(node.args[1])]),))).mean
            mean = (a.mean.signed(side) + b.mean.signed(side) + gap) / TWO
            least = max(mean.lo, a.mean.signed(side).lo, b.mean.signed(side).lo)
            return _MeanAndSd(Interval(least, mean.hi).signed(side), _up_to(elementary.sqrt(a.variance + b.variance)))
        return _MeanAndSd()


def _is_closed_form(scope: Scope, formula: Formula) -> bool:
    varying = [value for name in formula.names if (value := scope.case.inputs[name]).support.lo < value.support.hi]
    return all(value.stated.variance for value in varying) and not nonlinear_inputs(formula.root)


def outward(bounds: Bounds) -> Interval:
    """Floats around the ends of an answer, which are decimals or fractions."""
    ends = Interval.decimals(np.array([bounds.lower, bounds.upper], float))
    return Interval(ends.lo[0], ends.hi[1])
