"""A model as a monotone function of a sum: the terms themselves, or the logarithms of positive factors."""

import math
from dataclasses import dataclass

import numpy as np

from evidence.formulas import structure
from evidence.formulas.node import Node, constant, multiply, negate, replaced, variable
from evidence.formulas.structure import INSIDE
from evidence.problem.space import Space
from evidence.ranges.formula import Formula
from evidence.rigorous import elementary, rational
from evidence.rigorous.intervals import REALS, Interval, choose
from evidence.rigorous.rational import Span


@dataclass(frozen=True)
class Additive:
    """The model is `outside` of the sum of the terms. Term i depends on one sliced axis, axes[i], or on none.

    With `logarithmic`, a term is the logarithm of its formula, and unbounded wherever that may be negative.
    """

    outside: Formula
    terms: list[Formula]
    axes: list[int | None]
    logarithmic: bool

    def enclosed(self, image: Interval) -> Interval:
        return choose(image.lo < 0, REALS, elementary.log(image)) if self.logarithmic else image

    def attained(self, image: Interval) -> Interval:
        if not self.logarithmic:
            return image
        usable = (image.lo > 0) & (image.hi > 0)
        ends = elementary.log(Interval.at(image.lo)).hi, elementary.log(Interval.at(image.hi)).lo
        return Interval(np.where(usable, ends[0], np.inf), np.where(usable, ends[1], -np.inf))

    def span(self, image: Span) -> Span:
        if not self.logarithmic:
            return image
        return rational.REALS if image.lo < 0 else rational.log(image)


def additive(space: Space) -> Additive | None:
    model = space.model
    if not isinstance(model, Formula) or (found := structure.separable(model.root, space.owner, space.sliced)) is None:
        return None
    axes = [next(iter(structure.owners(term, space.owner) & set(space.sliced)), None) for term in found.terms]
    terms, outside = [model.part(term) for term in found.terms], found.outside
    if found.op == "mul":
        middle = space.box([int(np.searchsorted(axis.grid.levels.lo[1:-1], 0.5)) for axis in space.axes])
        signs = [-1 if term.enclose(middle).hi <= 0 else 1 for term in terms]
        terms = [term if sign > 0 else model.part(negate(term.root)) for term, sign in zip(terms, signs, strict=True)]
        product = multiply(constant(math.prod(signs)), Node("exp", (variable(INSIDE),)))
        outside = replaced(outside, {variable(INSIDE): product})
    return Additive(model.part(outside), terms, axes, found.op == "mul")
