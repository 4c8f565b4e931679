"""The tails of the named families in closed form. Each function takes the ranges of a family's parameters.

With v the probability of a tail, `DEPTH` is −log v and `RARITY` is 1 / v.
"""

import math
from fractions import Fraction

import numpy as np

from evidence.inputs.families import weibull_moments
from evidence.inputs.tails import Reach, Tails, endless
from evidence.rigorous.allowances.families import GUMBEL_SCALE, GUMBEL_SHIFT, LEAST_GAMMA, LOG_2, TAIL_PARAMETER
from evidence.rigorous.exact import Exact, float_above, float_below
from evidence.rigorous.growth import DEPTH, RARITY, SCORE, Growth
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import up

_ORIGIN, _UNIT = Span(Fraction(0), Fraction(0)), Span(Fraction(1), Fraction(1))


def _raised(value: float) -> float:
    return float(up(value, TAIL_PARAMETER))


def exp_of(value: float) -> Growth:
    """The constant exp(value), however large or small."""
    return Growth(Growth.of(1).log_size + _raised(value))


def normal(mean: Span, sd: Span) -> Tails:
    beyond = float_above(sd.hi) * SCORE
    return endless(float_above(-mean.lo), beyond), endless(float_above(mean.hi), beyond)


def _positive(closeness: Growth, beyond: Growth) -> Tails:
    return Reach.up_to(Fraction(0), closeness), Reach(0.0, beyond)


def lognormal(mu: Span, sigma: Span) -> Tails:
    spread = (float_above(sigma.hi) * SCORE).exp()
    return _positive(exp_of(float_above(-mu.lo)) * spread, exp_of(float_above(mu.hi)) * spread)


def lognormal_by_moments(mean: Span, sd: Span) -> Tails:
    """The median is the mean times exp(−σ²/2)."""
    ratio = float_above(sd.hi) / float_below(mean.lo)
    square = _raised(math.log1p(ratio * ratio))
    spread = (math.sqrt(square) * SCORE).exp()
    return _positive(exp_of(square / 2) * spread / float_below(mean.lo), float_above(mean.hi) * spread)


def _weibull(exponent: Exact, inverse_scale: Growth, scale: float) -> Tails:
    """The cumulative hazard is the depth in the upper tail, and at least v in the lower."""
    return _positive(inverse_scale * RARITY**exponent, scale * DEPTH**exponent)


def weibull(shape: Span, scale: Span) -> Tails:
    return _weibull(1 / Fraction(shape.lo), Growth.of(1) / float_below(scale.lo), float_above(scale.hi))


def weibull_by_moments(mean: Span, sd: Span) -> Tails:
    """The scale is the mean over Γ(1 + exponent)."""
    ratio = np.array([_raised(float_above(sd.hi) / float_below(mean.lo))])
    exponent = float(weibull_moments.exponent(Interval(ratio, ratio)).hi[0])
    inverse_scale = exp_of(max(0.0, math.lgamma(1 + exponent))) / float_below(mean.lo)
    return _weibull(exponent, inverse_scale, float_above(mean.hi) / LEAST_GAMMA)


def exponential(scale: Span = _UNIT, mean: Span | None = None, loc: Span = _ORIGIN) -> Tails:
    size = mean or scale
    lower = Reach.up_to(-loc.lo, RARITY / float_below(size.lo))
    return lower, endless(float_above(loc.hi), float_above(size.hi) * DEPTH)


def shifted_exponential(mean: Span, sd: Span) -> Tails:
    return Reach(), endless(float_above(mean.hi), float_above(sd.hi) * DEPTH)


def gumbel(smallest: bool, loc: Span, scale: Span) -> Tails:
    short, long = (float_above(scale.hi) * growth for growth in (DEPTH.log(), DEPTH))
    below, above = (long, short) if smallest else (short, long)
    return endless(float_above(-loc.lo), below), endless(float_above(loc.hi), above)


def gumbel_by_moments(smallest: bool, mean: Span, sd: Span) -> Tails:
    spread = Fraction(float_above(sd.hi))
    shift, scale = spread * GUMBEL_SHIFT, spread * GUMBEL_SCALE
    return gumbel(smallest, mean + Span(-shift, shift), Span(scale, scale))


def gamma_size(shape: float) -> Growth:
    """At least the upper quantile at scale 1, by Chernoff's bound."""
    return shape + math.sqrt(shape) * SCORE + DEPTH


def gamma_closeness(shape: float) -> Growth:
    """The CDF at scale 1 is at most x^shape / Γ(shape + 1)."""
    return (RARITY / LEAST_GAMMA) ** _raised(1 / shape)


def gamma(shape: Span, scale: Span) -> Tails:
    closeness = gamma_closeness(float_below(shape.lo)) / float_below(scale.lo)
    return _positive(closeness, float_above(scale.hi) * gamma_size(float_above(shape.hi)))


def gamma_by_moments(mean: Span, sd: Span) -> Tails:
    scale = sd * sd / mean
    beyond = float_above(sd.hi) * SCORE + float_above(scale.hi) * DEPTH
    return gamma(mean * mean / (sd * sd), scale)[0], endless(float_above(mean.hi), beyond)


def gamma_ratio(above: float, below: float) -> Growth:
    """At least the upper quantile of the ratio of two gamma variables with these shapes."""
    return (gamma_size(above) * gamma_closeness(below)).deeper(LOG_2)


def beta(a: Span, b: Span, low: Span, high: Span) -> Tails:
    """On [0, 1], 1 / X is 1 plus a ratio of gamma variables."""
    width = float_below(high.lo - low.hi)
    lower, upper = (
        Reach.up_to(limit, (1 + gamma_ratio(float_above(far.hi), float_below(near.lo))) / width)
        for limit, near, far in ((-low.lo, a, b), (high.hi, b, a))
    )
    return lower, upper


def beta_by_moments(low: Span, high: Span, mean: Span, sd: Span) -> Tails:
    below, above = mean - low, high - mean
    total = below * above / (sd * sd) - _UNIT
    a, b = (total * side / (high - low) for side in (below, above))
    return beta(a, b, low, high) if total.lo > 0 else (Reach(), Reach())


def pert(low: Span, mode: Span, high: Span) -> Tails:
    def shape(side: Span) -> Span:
        return Span(1 + 4 * max(side.lo, 0) / (high.hi - low.lo), Fraction(5))

    return beta(shape(mode - low), shape(high - mode), low, high) if low.lo < high.hi else (Reach(), Reach())


def _from_corner(limit: Exact, to_mode: Exact, to_end: Exact) -> Reach:
    """A triangle's quantile leaves its corner as √v, or as v if the mode is there."""
    if to_mode > 0:
        return Reach.up_to(limit, RARITY**0.5 / float_below(to_mode))
    return Reach.up_to(limit, 2 * RARITY / float_below(to_end))


def triangular(low: Span, mode: Span, high: Span) -> Tails:
    return (
        _from_corner(-low.lo, mode.lo - low.lo, high.lo - low.lo),
        _from_corner(high.hi, high.hi - mode.hi, high.hi - low.hi),
    )
