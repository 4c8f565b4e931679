"""The least that the highest values of a formula can average, and from that its least mean."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from evidence.core import deadline
from evidence.core.portion import WHOLE, Portion
from evidence.engines.free.ordered.apart import top_of_sum
from evidence.engines.free.ordered.curves import UnaryFunction, is_smooth
from evidence.engines.free.ordered.minorants import mean_of
from evidence.engines.free.ordered.walk import MinorantWalk
from evidence.formulas.node import Node, negate
from evidence.rigorous import elementary
from evidence.rigorous.allowances.masses import weighted_sum_below
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import sum_below

_SPLITS = tuple(Fraction(1, parts) for parts in (2, 6, 30))
"""A mean is also bounded as that of so high a share and of the rest."""


class UpperTailMeans:
    def __init__(self, walk: MinorantWalk) -> None:
        self._walk, self.top, self.mean = walk, cache(self._top), cache(self._mean)

    def _mean(self, node: Node, sign: int) -> float:
        """At most the mean of sign·node."""
        walk = self._walk
        if len(terms := walk.terms(node)) > 1:
            return sum_below(np.array([self.mean(term, sign) for term in terms]))
        minorant = walk.sharpest(node, sign)
        found = [mean_of(minorant, WHOLE)]
        for share in () if walk.is_tabled(node) else _SPLITS:
            parts = self.top(node, sign, share), mean_of(minorant, Portion(1 - share))
            found.append(weighted_sum_below(np.array(parts), np.array([float(share), float(1 - share)])))
        return max(found)

    def _top(self, node: Node, sign: int, share: Fraction) -> float:
        """At most the mean of the highest share of sign·node."""
        deadline.check()
        if self._walk.is_tabled(node):
            return mean_of(self._walk.tabled(node, sign), Portion(share, True))
        terms = self._walk.terms(node)
        if len(terms) > 1:
            return max(self._of_sum(terms, sign, share))
        return max([mean_of(self._walk.minorant(node, sign), WHOLE), *self._of_term(terms[0], sign, share)])

    def _of_sum(self, terms: list[Node], sign: int, share: Fraction) -> Iterator[float]:
        walk = self._walk
        minorants = [walk.sharpest(term, sign) for term in terms]
        yield top_of_sum(minorants, list(map(walk.is_tabled, terms)), share)
        yield sum_below(np.array([mean_of(minorant, WHOLE) for minorant in minorants]))
        lows = np.array([mean_of(minorant, Portion(share)) for minorant in minorants])
        for i, term in enumerate(terms):  # one term at its highest, and the others at their lowest
            if not walk.is_tabled(term):
                yield sum_below(np.append(np.delete(lows, i), self.top(term, sign, share)))

    def _of_term(self, node: Node, sign: int, share: Fraction) -> Iterator[float]:
        """Jensen's inequality holds on the event where an argument, or the logarithm, is highest."""
        products = self._walk.products
        if node.op == ("max" if sign > 0 else "min"):
            yield from (self.top(arg, sign, share) for arg in node.args)
        elif node.op == "mul" and node.args[0].op == "constant":
            factor = node.args[0].value
            found = self.top(node.args[1], sign if factor > 0 else -sign, share)
            yield float((Interval.at(found) * Interval.of(abs(factor))).lo)
        elif node.op == "abs" and sign > 0:
            yield from (self.top(node.args[0], turn, share) for turn in (1, -1))
        elif products.range(node).signed(sign).lo > 0:
            written = products.logarithm(node if sign > 0 else negate(node))
            if written.op != "log":
                yield float(elementary.exp(Interval.at(self.top(written, 1, share))).lo)
        for turn in (1, -1) if is_smooth(node) else ():
            curve, span = UnaryFunction.turned(node, sign, turn), products.range(node.args[0]).signed(turn)
            if curve.curvature(span) > 0:
                start = np.clip(self.top(node.args[0], turn, share), span.lo, span.hi)
                yield float(curve.value(Interval(start, span.hi)).lo)
