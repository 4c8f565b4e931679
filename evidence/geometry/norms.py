"""A formula's higher moments, for Hölder's inequality: E[|Y|; B] ≤ ‖Y‖_q · P(B)^(1 − 1/q).

Nested boxes take all inputs far out at once. Independent factors seldom are, and their norms multiply, which matters
for a long product of lognormals and above all for its variance.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, cached_property, reduce

import numpy as np

from evidence.core import deadline
from evidence.formulas.node import Node
from evidence.formulas.structure import connected
from evidence.formulas.terms import exponent_of, summands
from evidence.ranges.formula import Formula
from evidence.ranges.majorant import Majorant
from evidence.ranges.products import Products, joined
from evidence.rigorous.allowances.engines import mass_beyond, moment_above
from evidence.rigorous.growth import DEPTHS
from evidence.rigorous.intervals import Box, Interval

_POWERS = (Fraction(4, 3), Fraction(2), Fraction(3))
"""A higher q makes the rare event count for less, but a heavy tail has only the lower moments."""
_MOST_NODES = 300
"""Each part of a longer formula would take a majorant of its own, which adds up to seconds."""
_STRIDE = 12
"""The majorant is tried from every so many boxes."""


class Norms:
    """For a formula that is known to be defined with probability 1."""

    def __init__(
        self,
        formula: Formula,
        majorant: Majorant,
        hull: Box,
        nested: Mapping[str, Interval],
        groups: Mapping[str, int],
    ) -> None:
        self._formula, self._majorant, self._nested, self._groups = formula, majorant, nested, groups
        self._hull, self._products, self._norm = hull, Products(formula, hull), cache(self._norm_of)

    def on_event(self, mass: float) -> float:
        """At least the expectation of |Y| times the indicator of any event of this mass."""
        return min((moment_above(norm * mass ** float(1 - 1 / q)) for q, norm in self._whole.items()), default=math.inf)

    @cached_property
    def _whole(self) -> dict[Fraction, float]:
        nodes = self._formula.program.nodes
        if len({self._groups[name] for name in self._nested}) < 2 or len(nodes) > _MOST_NODES:
            return {}
        if not self._formula.continuous or not any(map(self._is_product, nodes)):
            return {}
        return {q: self._norm(self._formula.root, q) for q in _POWERS}

    def _is_product(self, node: Node) -> bool:
        far = [arg for arg in node.args if not self._nested.keys().isdisjoint(arg.uses)]
        return (node.op in ("mul", "div") and len(far) == 2) or (node.op == "exp" and len(node.uses) > 1)

    def _norm_of(self, node: Node, q: Fraction) -> float:
        deadline.check()
        if len({self._groups[name] for name in node.uses}) > 1:
            if len(terms := summands(node)) > 1:  # Minkowski's inequality, which is for the powers if q is under 1
                own = min(float(q), 1.0)
                return moment_above(sum(np.float64(self._norm(term, q)) ** own for term in terms) ** (1 / own))
            groups = connected(self._products.factors(node), lambda part: {self._groups[name] for name in part.uses})
            if len(groups) > 1:
                norms = [self._norm(joined("mul", group), q) for group in groups]
                return reduce(lambda a, b: moment_above(a * b), norms)
            if (exponent := exponent_of(node)) is not None and exponent > 0:
                with np.errstate(over="ignore"):
                    return moment_above(np.float64(self._norm(node.args[0], q * exponent)) ** float(exponent))
        return self._by_nested_boxes(node, q)

    def _by_nested_boxes(self, node: Node, q: Fraction) -> float:
        box = {name: self._nested.get(name, self._hull[name]) for name in node.uses}
        image = self._formula.part(node).rough_enclosure(box).spread(DEPTHS.shape)
        sizes = np.maximum(-image.lo, image.hi)
        if not (count := len(self._nested.keys() & node.uses.keys())) or not 0 < (unit := sizes[0]) < math.inf:
            return float(sizes[-1]) if not count else math.inf
        outside, sides = mass_beyond(2 * count, DEPTHS), Counter(self._groups[n] for n in [*node.uses] * 2)
        growth = (self._majorant.of(node).size / float(unit)) ** q
        with np.errstate(over="ignore", invalid="ignore"):
            heights = np.maximum.accumulate(sizes / unit) ** float(q)
            so_far = np.cumsum(np.append(1.0, np.diff(heights) * np.minimum(outside[:-1], 1.0)))
            rest = [growth.on_event(min(float(mass), 1.0), sides) for mass in outside[::_STRIDE]]
            return moment_above(unit * np.fmin.reduce(so_far[::_STRIDE] + rest) ** (1 / float(q)))
