"""The allowances of the named families, and of the inputs that are made from others."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import LIBRARY, ROUNDING, accumulated, up

# How far a quantile can bulge between two members of a family.
#
# A step is a part of an edge of the parameters' rectangle. Its *bulge* is a number B such that, if the logarithm y of a
# quantile has its extreme y* over the step inside it, then for some s in (0, 1) y* is within B·s² of y at the first
# end and within B·(1 − s)² of y at the other. Half a bound on |y″| is one, in any coordinate that runs from 0 to 1.
# An infinite bulge says that nothing is known. Each interval passed below holds the values at both ends of the step.
#
# The proofs use these facts on a variable Y with a log-concave density f = exp(ℓ), where E is a tail of mass P:
#   (a) E has a log-concave law too, with Var(Y | E) ≤ Var(Y), and Var(ℓ(Y)) ≤ 1 under any such law;
#   (b) given E, the mean of ℓ(Y) moves by at most 2 − log P, and that of Y by as many times sd(Y);
#   (c) f is concave as a function of P. So the hazard f / P rises outwards, and is at least the outward fall of ℓ;
#   (d) f(median) ≥ 1 / (√12·sd(Y)), so for P ≤ 1/2 the hazard is at least 1 / (√3·sd(Y)).

_DEEPEST_TAIL = 745.0
"""−log of the least float. At a level of exactly 0 or 1 all members have the same quantile."""
_MOST_CURVATURE = 0.5
"""Up to this curvature of log P, a tail's mass changes on a step by a factor of at most exp(1/4)."""


def peak(first: Array, last: Array, bulge: Array) -> Array:
    """The most that a curve reaches on a step, from upper bounds on its ends: where the two parabolas cross."""
    with np.errstate(all="ignore"):
        spare = np.maximum(bulge - np.abs(last - first), 0.0)
        excess = np.where(spare == 0, 0.0, spare * (spare / bulge) / 4)
    return np.where(bulge < np.inf, np.maximum(first, last) + excess, np.inf)


def _width(x: Interval) -> Array:
    return np.asarray(x.hi - x.lo)


def _rounded(bulge: Array) -> Array:
    """A bulge is a few dozen roundings away from terms of one sign."""
    return np.asarray(up(bulge, 16 * LIBRARY))


def _trigamma_above(shape: Array) -> Array:
    """At least the variance of the logarithm of a gamma variable: Σ 1 / (shape + j)² ≤ first term + integral."""
    return np.asarray(1 / shape**2 + 1 / (shape + 0.5))


def _least_hazard(u: Interval, rest: Interval, rise: Array, fall: Array, sd: Array) -> Array:
    """Of the smaller tail, by (c) and (d). At the quantile, ℓ′ is at least `rise` and −ℓ′ at least `fall`."""
    outward = np.where(u.hi <= 0.5, rise, np.where(rest.hi <= 0.5, fall, 0.0))
    return np.asarray(np.maximum(outward, 1 / (np.sqrt(3) * sd)))


def _exponential_family_bulge(
    u: Interval,
    rest: Interval,
    x: Interval,
    mean: Interval,
    n: Interval,
    slope: Array,
    bend: Array,
    sd: Array,
    density: Array,
) -> Array:
    """The bulge of Y, whose density has ℓ = n·(mean·y − g(y)) + constant, where g is convex and x = g′(y).

    Along the step the mean is linear, |n′| ≤ `slope`, |n″| ≤ `bend` and sd(Y) ≤ `sd`. At its own quantile, each end's
    member has at least `density`, which under a small shape says far more of the hazard than (c) and (d).

    Let E be the smaller tail at the extreme quantile y*, and φ the logarithm of its mass under each member. The member
    that has y* makes φ stationary. The score is S = (n′/n)·ℓ + n·mean′·Y + constant, and

        φ″ = Var(S | E) − Var(S) + the shift, given E, of the mean of (n″/n)·ℓ + 2·n′·mean′·Y.

    Facts (a) and (b) bound that by a curvature K, so φ at an end is within K·s²/2 of its stationary value. Dividing by
    the hazard of that end's member turns this into a distance from y*. By (c), the hazard on the way is at least
    (P / p)·(1 − p) / (1 − P) of that at the member's own quantile, where p ≤ exp(1/4)·P: more than 0.55. The
    bulge takes a half, which leaves room for the rounding of the hazard.
    """
    by_concentration, by_mean = slope / n.lo, n.hi * _width(mean) * sd
    depth = np.minimum(-np.log(np.minimum(u.lo, rest.lo)), _DEEPEST_TAIL) + _MOST_CURVATURE / 2
    curvature = (by_concentration + by_mean) ** 2 + (2 + depth) * (bend / n.lo + 2 * by_concentration * by_mean)
    hazard = _least_hazard(u, rest, n.lo * (mean.lo - x.hi), n.lo * (x.lo - mean.hi), sd)
    hazard = np.fmax(hazard, density / np.minimum(u.hi, rest.hi))
    return np.where((curvature <= _MOST_CURVATURE) & (n.lo > 0), curvature / hazard, np.inf)


def gamma_bulge(u: Interval, rest: Interval, x: Interval, mean: Interval, shape: Interval, rate: Interval) -> Array:
    """For the quantiles `x` at levels `u` = 1 − `rest`. Y is log X, and n the rate, which can be taken as linear."""
    sd, z = np.sqrt(_trigamma_above(shape.lo)), x * rate
    # Up to a shape of 1, 1 / Γ(shape) is at least the shape.
    density = np.where(shape.hi <= 1, shape.lo * np.minimum(z.lo, 1.0) ** shape.hi * np.exp(-z.hi), 0.0)
    return _rounded(_exponential_family_bulge(u, rest, x, mean, rate, _width(rate), np.zeros_like(sd), sd, density))


def beta_bulge(
    u: Interval, rest: Interval, x: Interval, mean: Interval, sd: Interval, a: Interval, b: Interval
) -> Array:
    """Y is the log odds of X, and n = a + b = mean·(1 − mean) / sd² − 1.

    With a fixed mean, n can be taken as linear. With a fixed sd it is a concave parabola, and each shape is
    log-concave, so all three are least at an end. log X moves 1 − X times as fast as Y, and 1 − X changes by at most
    the exponential of the move of Y.
    """
    bend, ends = 2 * (_width(mean) / sd.lo) ** 2, a + b
    n, spread = Interval(ends.lo, ends.hi + bend / 8), np.sqrt(_trigamma_above(a.lo) + _trigamma_above(b.lo))
    # The beta function is at most 1 / a + 1 / b, since Γ is log-convex.
    density = np.exp(a.hi * np.log(x.lo) + b.hi * np.log1p(-x.hi)) / (1 / a.lo + 1 / b.lo)
    bulge = _exponential_family_bulge(u, rest, x, mean, n, _width(ends) + bend / 2, bend, spread, density)
    return _rounded(bulge * np.fmin((1 - x.lo) * np.exp(bulge), 1.0))


def weibull_bulge(exponent: Interval, sd_is_fixed: Array) -> Array:
    """With t = 1 / shape, y is linear in t, less log Γ(1 + t), and for a fixed sd less log(exp(S) − 1) / 2 as well.

    The second derivative of log Γ(1 + t) is under 1 / t. S = log Γ(1 + 2t) − 2·log Γ(1 + t) is at most t·log 4, and is
    the integral of (1 − exp(−t·w))² / (w·(exp(w) − 1)), which gives |S′| ≤ 2·S / t and |S″| ≤ 2·S / t². So the second
    derivative of the last term is at most (3 + S) / t² in size.
    """
    t = exponent.lo
    return _rounded(_width(exponent) ** 2 / 2 * (1 / t + sd_is_fixed * (3 + np.log(4) * t) / t**2))


def pert_bulge(u: Interval, rest: Interval, z: Interval, a: Interval, b: Interval, width: Interval) -> Array:
    """For quantiles of at least 1 that are a fixed end ± `width`·(`z` or 1 − `z`), with z that of shapes a + b = 6.

    Let y be the log odds of z, and φ(a, y) the logarithm of the smaller tail's mass. φ is constant along y(a), so
    |y″| = |φ_aa + 2·φ_ay·y′ + φ_yy·y′²| / hazard, and y′ ≥ 0. By (a), φ_aa lies in [−Var(Y), 0]. φ_ay is the hazard
    times the mean excess, in [0, 1] by (c). φ_yy lies between 0 and the least ℓ″ = −6·z·(1 − z) on the tail. So a bound
    V on y′ gives one on y″, and y′ is the slope of the chord somewhere. If that slope plus the bound on y″ is under V,
    then y′ cannot reach V, and that sum is a better bound on it.

    The quantile is the perspective of z(a), so along a linear width its second derivative is width·z″·a′².
    """
    move, variance = _width(a), _trigamma_above(a.lo) + _trigamma_above(b.lo)
    chord = up(np.log(z.hi / z.lo) + np.log((1 - z.lo) / (1 - z.hi)), LIBRARY) + LIBRARY
    to_end = np.minimum(np.where(u.hi <= 0.5, z.hi, np.where(rest.hi <= 0.5, 1 - z.lo, 0.5)), 0.5)
    hazard = _least_hazard(u, rest, a.lo - 6 * z.hi, 6 * z.lo - a.hi, np.sqrt(variance))

    def bend(slope: Array) -> Array:
        falling = variance * move**2 + 6 * to_end * (1 - to_end) * slope**2
        return _rounded(np.maximum(falling, 2 * move * slope) / hazard)

    tried = 2 * chord + move / 2
    slope = chord + bend(tried)
    steepest = np.minimum(np.minimum(z.hi, 1 - z.lo), 0.25)  # dz/dy = z·(1 − z), which also bounds d²z/dy²
    bulge = steepest * (bend(slope) + slope**2) * width.hi**2 / width.lo / 2
    return np.where(_rounded(slope) < tried, _rounded(bulge), np.inf)


PERT_TURNS_BELOW = 0.4
"""From this level up, every quantile of a PERT distribution rises with its upper end, and likewise in the mirror.

Let s be the mode's share of the range. The score in s rises up to the mode and then falls, so the CDF's slope in s
changes sign once, and what holds at this level holds at all higher ones. At this level, a test proves it for s ≥ 0.05
by `pert_bulge`. Below that, the elasticity of z in s is at most 2·s·sd(Y) / f(y), which (c) and (d) put under 1.
"""
PERT_SPEED = 16.0
"""No quantile of a PERT distribution moves this many times as fast as one of its ends.

The speed is at most 1 + 4·z·(1 − z)·y′, in the terms of `pert_bulge`. With r = 1 / hazard ≤ 2.4 by (d), y′ is at most
r·(|y| + |mean of Y| + r), where that mean is within 2.1 of 0 and z·(1 − z)·|y| is under 0.23.
"""

# Quantiles

NORMAL_QUANTILE = 4 * LIBRARY
"""Relative, for SciPy's `ndtri`. Like `LIBRARY` it is assumed, and tested against Arb down to the least floats."""

INCOMPLETE_ARGUMENT = 2.0**-39
INCOMPLETE_MASS = 2.0**-47
"""Assumed of SciPy's incomplete gamma and beta functions, and tested against Arb over the shapes that are taken.

A computed tail is within INCOMPLETE_MASS of the true one at a point within INCOMPLETE_ARGUMENT of that asked. Both are
relative, the second to the distance from the nearer end. An error in the point is the natural one for a steep CDF, and
one in the mass for a flat CDF.
"""
LEAST_RESOLVED = 1e-300
"""Smaller quantiles, and thinner tails of a gamma distribution, lose digits to underflow."""
LEAST_BETA_TAIL = 1e-200
"""From about 1e-240 down, SciPy's incomplete beta function can underflow on its way to the result."""
WEIBULL_EXPONENT = 2.0**-42
"""Relative, for the exponent that gives a ratio of sd to mean, and tested against Arb over all ratios that are taken.

The function whose root it is has a relative error of about 2⁻⁴⁶, and rises at least in proportion to the exponent.
"""


def incomplete_margin(x: Array, top: float, least_shape: Array) -> Array:
    """How far a point of [0, `top`] is moved for the errors above, and for its own rounding.

    Near an end the tail is the distance to the power of a shape, so an error in it moves x by that over the shape.
    """
    share = INCOMPLETE_ARGUMENT + 4 * INCOMPLETE_MASS / least_shape
    return np.where(x == np.inf, 0.0, share * np.minimum(x, top - x) + ROUNDING * x)


def cornish_fisher_error(z: Array, least_shape: Array) -> Array:
    """Absolute, for the log odds of a beta quantile at the normal score z, expanded up to the fourth cumulant.

    The first term left out is under a tenth of (1 + z⁴) / shape², and for shapes over 1e7 each later one is smaller by
    a factor of about z / √shape < 0.013. The rest is for the rounding of log odds of up to 20.
    """
    return np.asarray((1 + z**4) / least_shape**2 + INCOMPLETE_ARGUMENT)


def log_gamma_error(t: Interval, logarithm: Array) -> Array:
    """Absolute, for SciPy's log Γ(1 + t) at the lower end of t. Its slope is under 1 + t in size."""
    return np.asarray((1 + t.hi) * _width(t) + LIBRARY * (1 + np.abs(logarithm)))


def near_stationary_point(sigma: Array) -> Any:
    """Relative, for a lognormal quantile whose extreme along an edge is taken at a σ that is only nearly stationary.

    The logarithm of the quantile is off by its second derivative in log σ, at most about σ·|z| + 4·σ², times half the
    square of the error in log σ. Bisection leaves that error under 2⁻³³. Where the two roots merge it is under 2⁻¹⁵,
    but there the second derivative vanishes too, and the cube counts. No root that is bisected has a σ under 0.02,
    so below 0.001 the allowance shrinks with σ and stays far under the spread.
    """
    return 2.0**-36 * np.minimum(1.0, 1000 * sigma)


def line_error(size: float) -> float:
    """Absolute, for a + u·(b − a) from rounded ends of at most this size: six roundings, two of twice the size."""
    return accumulated(8) * size


def mixed_level_error(level_over_share: Array, own_level: Array) -> Array:
    """Absolute, for a source's own level: the start of its piece, plus the way into the piece over the source's share.

    Each of the two starts is within three units of its size, and four roundings follow.
    """
    return np.asarray(accumulated(8) * (level_over_share + own_level))


# Tails

TAIL_PARAMETER = 1e-12
"""Relative, for a parameter of a tail that takes a few operations in floats, each good to `LIBRARY` or better."""
LOG_2 = 0.6932
"""Just over log 2. Two tails together are twice as likely as one, which is this much less deep."""
LEAST_GAMMA = 0.88
"""Under the minimum of Γ on the positive numbers, 0.8856."""
GUMBEL_SCALE = Fraction("0.7797")
"""Just over √6 / π, the scale of a Gumbel distribution in sds."""
GUMBEL_SHIFT = Fraction("0.46")
"""Over Euler's constant times that, 0.4501, the distance in sds from its mode to its mean."""

# Statistics

ROOT_3_ABOVE = Fraction(math.isqrt(3 * 10**80) + 1, 10**40)
"""Just over √3, the most sds that lie between a mode and the mean, so that no feasible statement is refused."""
