"""How fast the result of an operation can grow in the tails of the inputs, from how fast its arguments can."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import mul

from evidence.formulas.node import Node, add, constant
from evidence.formulas.terms import factors, terms_of
from evidence.rigorous import rational
from evidence.rigorous.exact import Exact, float_above, float_below
from evidence.rigorous.growth import UNBOUNDED, ZERO, Growth
from evidence.rigorous.rational import REALS, Span


@dataclass(frozen=True)
class Sizes:
    """The range of a quantity Y, and the growth of max(Y, 0), of max(−Y, 0) and of 1 / |Y|."""

    span: Span
    above: Growth = UNBOUNDED
    below: Growth = UNBOUNDED
    inverse: Growth = UNBOUNDED
    doubtful: frozenset[str] = frozenset()
    """The inputs of any part that is not shown to be defined with probability 1."""

    @property
    def size(self) -> Growth:
        return self.above | self.below

    def side(self, sign: int) -> Growth:
        return self.above if sign > 0 else self.below

    def on(self, span: Span) -> Sizes:
        """With this range, and a constant wherever the range gives one."""
        above, below = (
            Growth.of(float_above(end)) if float_above(end) < float("inf") else growth
            for end, growth in ((span.hi, self.above), (-span.lo, self.below))
        )
        clear = float_below(max(span.lo, -span.hi))
        return Sizes(span, above, below, Growth.of(1) / clear if clear > 0 else self.inverse, self.doubtful)


SizesOf = Callable[[Node], Sizes]
GrowthRule = Callable[[Node, SizesOf], Sizes]
"""Takes a node, and a way to ask about other nodes. The range that it gives is replaced by the operation's own."""


def from_arguments(rule: Callable[..., Sizes]) -> GrowthRule:
    """A rule that needs only the sizes of the arguments."""
    return lambda node, of: rule(*map(of, node.args), *node.parameters)


def unknown(node: Node, of: SizesOf) -> Sizes:
    """True of any operation, and all that a bounded one needs."""
    return Sizes(REALS)


def through_zero(rule: GrowthRule = unknown) -> GrowthRule:
    """The rule, for a function with 1 / |f(x)| ≤ 2 + 2 / |x|."""
    return lambda node, of: replace(rule(node, of), inverse=2 + 2 * of(node.args[0]).inverse)


def flattest(*bounds: Growth) -> Growth:
    return min(bounds, key=lambda growth: growth.steepness)


def product(a: Sizes, b: Sizes) -> Sizes:
    above, below = a.above * b.above | a.below * b.below, a.above * b.below | a.below * b.above
    return Sizes(a.span * b.span, above, below, a.inverse * b.inverse)


def reciprocal(a: Sizes) -> Sizes:
    above, below = (a.inverse if reaches else ZERO for reaches in (a.span.hi > 0, a.span.lo < 0))
    return Sizes(a.span.reciprocal(), above, below, a.size)


def _beside(a: Sizes, b: Sizes) -> Growth:
    """At least 1 / max(|a|, |b|). The geometric mean is the best of these for independent inputs."""
    return flattest(a.inverse, b.inverse, (a.inverse * b.inverse) ** Fraction(1, 2))


def total(a: Sizes, b: Sizes) -> Sizes:
    alike = min(a.span.lo, b.span.lo) >= 0 or max(a.span.hi, b.span.hi) <= 0
    return Sizes(REALS, a.above + b.above, a.below + b.below, _beside(a, b) if alike else UNBOUNDED)


def negated(a: Sizes) -> Sizes:
    return Sizes(-a.span, a.below, a.above, a.inverse)


def maximum(a: Sizes, b: Sizes) -> Sizes:
    positive = [each.inverse for each in (a, b) if each.span.lo >= 0]
    inverse = _beside(a, b) if len(positive) == 2 else flattest(*positive, a.inverse | b.inverse)
    return Sizes(REALS, a.above | b.above, flattest(a.below, b.below), inverse)


def whole_power(a: Sizes, exponent: int) -> Sizes:
    if exponent < 0:
        return whole_power(reciprocal(a), -exponent)
    above, below = (a.above, a.below) if exponent % 2 else (a.size, ZERO)
    return Sizes(REALS, above**exponent, below**exponent, a.inverse**exponent)


def logarithm(a: Sizes, factor: float = 1.0) -> Sizes:
    """To a base whose logarithms are at most `factor` times the natural ones."""
    span = rational.log(a.span)
    found = Sizes(span, a.above.log(), a.inverse.log()).on(span)
    return Sizes(span, found.above * factor, found.below * factor)


def power(base: Sizes, exponent: Sizes) -> Sizes:
    def raised(to: Span) -> Growth:
        """The base is not negative, and its power is greatest at an end of the exponent's range."""
        ends: set[Exact] = {to.lo, to.hi}
        return reduce(Growth.__or__, (base.above**end if end >= 0 else base.inverse**-end for end in ends))

    through_logarithm = product(exponent, logarithm(base))
    above = flattest(raised(exponent.span), through_logarithm.above.exp())
    return Sizes(REALS, above, ZERO, flattest(raised(-exponent.span), through_logarithm.below.exp()))


def minimum(a: Sizes, b: Sizes) -> Sizes:
    return negated(maximum(negated(a), negated(b)))


def root(a: Sizes) -> Sizes:
    return Sizes(REALS, a.above ** Fraction(1, 2), ZERO, a.inverse ** Fraction(1, 2))


def length(a: Sizes, b: Sizes) -> Sizes:
    return Sizes(REALS, a.size + b.size, ZERO, _beside(a, b))


def either(_: Sizes, a: Sizes, b: Sizes) -> Sizes:
    return Sizes(REALS, a.above | b.above, a.below | b.below, a.inverse | b.inverse)


def logarithmic(a: Sizes) -> Sizes:
    """An odd function that is at most log(1 + 2x) for positive x."""
    return Sizes(REALS, (1 + 2 * a.above).log(), (1 + 2 * a.below).log())


def logarithm_of_one_plus(node: Node, of: SizesOf) -> Sizes:
    return logarithm(of(add(constant(1), node.args[0])))


def _exponential(exponent: Node, sign: int, of: SizesOf) -> Growth:
    """Of sign times the exponent. It goes term by term, so that independent inputs keep their own rates."""
    parts = (
        (of(term).side(sign if weight > 0 else -sign) * float_above(abs(weight))).exp()
        for term, weight in terms_of(exponent).items()
    )
    return flattest(reduce(mul, parts), of(exponent).side(sign).exp())


def from_exponentials(rule: Callable[[Growth, Growth], Sizes]) -> GrowthRule:
    """A rule that is given the growths of exp(max(x, 0)) and of exp(max(−x, 0))."""
    return lambda node, of: rule(_exponential(node.args[0], 1, of), _exponential(node.args[0], -1, of))


def quotient(node: Node, of: SizesOf) -> Sizes:
    """In x·y / (x + y), with nothing negative, the factor x / (x + y) is at most 1."""
    numerator, divisor = node.args
    found = product(of(numerator), reciprocal(of(divisor)))
    terms, parts = terms_of(divisor), factors(numerator)
    shared = next((part for part in parts if part in terms), None)
    if shared is None or any(weight <= 0 or of(term).span.lo < 0 for term, weight in terms.items()):
        return found
    parts.remove(shared)
    share = reduce(mul, (of(part).size for part in parts), Growth.of(1) / float_below(terms[shared]))
    return replace(found, above=flattest(found.above, share))
