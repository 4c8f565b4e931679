"""Random formulas whose range on a box can be found by trying a few points.

Each is monotone in any one `feature` while the others are held, and a feature is a function of one input that turns
only at known points. So the extremes lie where every input is at an end or at a turning point, however often it occurs.

The oracle works on values near 1. The product may be given each input in a unit of its own, a power of ten, which then
passes through the operations as a physical unit would: a product multiplies units, and a sum first converts to one.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np

FURTHEST = 300
"""Inputs, constants and outputs have units from 10 to minus this power up to 10 to this power."""


@dataclass(frozen=True)
class Term:
    """A formula as text, and as a function of a dict of arrays, of floats or of fractions."""

    text: str
    value: Callable
    exponent: int = 0
    """The value of the text is that of the function times 10 to this power."""
    reach: int = FURTHEST
    """The furthest exponent of any step that is built on this one. Past `FURTHEST`, floats under- and overflow."""

    def through(self, pattern, function, degree=1):
        """The unit is raised to the power `degree`. In the pattern, {unit} follows a number that has the old unit."""
        source = self.within(self.reach // max(1, degree))
        text = pattern.format(source.text, unit=f"e{source.exponent}" if source.exponent else "")
        return Term(text, lambda x: function(self.value(x)), degree * source.exponent, self.reach)

    def in_unit(self, exponent):
        text, left = self.text, exponent - self.exponent
        while step := clipped(left, FURTHEST):
            text, left = f"(({text})*1e{step})", left - step
        return replace(self, text=text, exponent=exponent)

    def within(self, furthest):
        return self.in_unit(clipped(self.exponent, furthest))


def clipped(exponent, furthest):
    return max(-furthest, min(furthest, exponent))


def joined(terms, pattern, function):
    def pair(a, b):
        sign = {operator.mul: 1, operator.truediv: -1}.get(function)
        exponent = clipped(a.exponent + sign * b.exponent, a.reach) if sign else a.exponent
        b = b.in_unit(sign * (exponent - a.exponent) if sign else exponent)
        return Term(pattern.format(a.text, b.text), lambda x: function(a.value(x), b.value(x)), exponent, a.reach)

    return reduce(pair, terms)


@dataclass(frozen=True)
class Formula:
    term: Term
    turns: dict[str, Fraction | float | None]
    continuous: bool


def feature(rng, base, fractions):
    """A function of one input that is never negative, the point where it turns, and whether it is continuous."""
    edge = 2 if fractions else 2.05  # only fractions can tell on which side of an edge an end lies
    rational = [
        *[("{}", lambda x: x, 1, None, True)] * 6,
        ("({} - 2{unit})**2", lambda x: (x - 2) ** 2, 2, Fraction(2), True),
        ("abs({} - 3{unit})", lambda x: abs(x - 3), 1, Fraction(3), True),
        ("(4{unit}*1{unit} + {0}*({0} - 4{unit}))", lambda x: (x - 2) ** 2, 2, Fraction(2), True),
        (f"({{}} > {edge}{{unit}})", lambda x: x * 0 + (x > edge) * 1, 0, None, False),
        (f"where({{0}} <= {edge}{{unit}}, {{0}}, {{0}} + 1{{unit}})", lambda x: x + (x > edge) * 1, 1, None, False),
    ]
    others = [
        ("exp({}/3{unit})", lambda x: np.exp(x / 3), 0, None, True),
        ("log(1 + ({}/1{unit})**2)", lambda x: np.log1p(x * x), 0, None, True),
        ("(exp({0}/2{unit}) - {0}/1{unit})", lambda x: np.exp(x / 2) - x, 0, 2 * math.log(2), True),
    ]
    if base.exponent:  # the steps or the slopes of these have other units than their values
        rational += [("({0}*abs({0} - 99{unit})/(99{unit} - {0}))", lambda x: x, 1, None, True)]
        others += [("hypot({}, 2{unit})", lambda x: np.hypot(x, 2), 1, 0, True)] * 2
    choices = rational if fractions else rational + others
    pattern, function, degree, turn, continuous = choices[rng.integers(len(choices))]
    if not base.exponent:
        pattern = pattern.replace("*1{unit}", "").replace("({}/1{unit})", "{}").replace("/1{unit}", "")
    return base.through(pattern, function, degree), turn, continuous


def product(terms):
    return joined(terms, "{}*{}", operator.mul)


def polynomial(rng, features, signs):
    """A sum of products of different features, in which each occurs."""
    groups = np.array_split(rng.permutation(len(features)), rng.integers(1, len(features) + 1))
    groups += [rng.permutation(len(features))[: rng.integers(1, 3)] for _ in range(rng.integers(3))]
    terms = []
    for group in groups:
        factor = int(rng.integers(1, 4) * rng.choice(signs))
        terms.append(product([features[i] for i in group]).through(f"{factor}*{{}}", lambda x, k=factor: k * x))
    return joined(terms, "({} + {})", operator.add)


def ratio(rng, features):
    below = polynomial(rng, features[: rng.integers(1, len(features) + 1)], [1])
    below = below.within(FURTHEST).through("(1{unit} + {})", lambda x: 1 + x)
    return joined([polynomial(rng, features, [1, 1, -1]), below], "({})/{}", operator.truediv)


def extreme(rng, features):
    """The least or the greatest of two parts that share no input."""
    parts = [polynomial(rng, features[i::2], [1]) for i in range(min(2, len(features)))]
    return joined(parts, *[("min({}, {})", np.minimum), ("max({}, {})", np.maximum)][rng.integers(2)])


def fault_tree(rng, bases):
    """Cut sets of events that may be shared or negated. An input is an event from 0.95 or from 2.05 on."""
    events = []
    for base in bases:
        edge = rng.choice([0.95, 2.05])
        events.append(base.through(f"({{}} > {edge}{{unit}})", lambda x, edge=edge: x * 0 + (x > edge) * 1, 0))
    groups = np.array_split(rng.permutation(len(events)), min(2, len(events)))
    groups += [rng.permutation(len(events))[:2] for _ in range(rng.integers(1, 3))]
    literals = [
        [events[i].through("(not {})", lambda x: 1 - x) if rng.random() < 0.15 else events[i] for i in g]
        for g in groups
    ]
    return joined([joined(each, "({} and {})", operator.mul) for each in literals], "({} or {})", np.maximum)


def draw_formula(rng, exponents, fractions, reach=None):
    """A formula of inputs that are given in units of 10 to these powers, by name.

    With a `reach`, the units pass through the operations. Without, each input is first divided by its unit.
    """
    if reach:
        bases = [Term(name, operator.itemgetter(name), e, reach) for name, e in exponents.items()]
    else:
        bases = [Term(f"({name}/1e{e})" if e else name, operator.itemgetter(name)) for name, e in exponents.items()]
    shape = rng.choice(["sum", "product", "polynomial", "polynomial", "ratio", "ratio", "extreme", "tree"])
    if shape == "tree":
        return Formula(fault_tree(rng, bases), dict.fromkeys(exponents), False)
    features, turns, continuous = zip(*(feature(rng, base, fractions) for base in bases), strict=True)
    term = {
        "sum": lambda: joined(features, *[("{} + {}", operator.add), ("{} - {}", operator.sub)][rng.integers(2)]),
        "product": lambda: product(features),
        "polynomial": lambda: polynomial(rng, features, [1, 1, -1]),
        "ratio": lambda: ratio(rng, features),
        "extreme": lambda: extreme(rng, features),
    }[shape]()
    if not fractions and rng.random() < 0.15:
        term = term.within(FURTHEST).through("atan(({})/9{unit})", lambda x: np.arctan(x / 9), 0)
    return Formula(term, dict(zip(exponents, turns, strict=True)), all(continuous))
