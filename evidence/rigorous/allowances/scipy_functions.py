"""Allowances for the functions of a SciPy distribution, or of a user's own.

Nobody has proved error bounds for these functions, so most allowances here are *measured*: the CDF is compared with the
integral of the density, or a fitted series with its last terms. Each says what it assumes beyond the measurement.
"""

import math

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import LIBRARY, ROUNDING, down, up

TAIL_RELATIVE = 2.0**-40
"""The least relative error assumed of a tail's probability, however well it agrees with the density.

A tail of exp(−s) whose exponent has been rounded n times is off by n·s·2⁻⁵³. As s is at most 745, this covers n = 10.
Such an error may be common to the CDF and the density, so that comparing them would not show it."""
TAIL_UNDERFLOW = 1e-300
"""The least absolute error assumed of a tail's probability. Products on the way to a smaller one lose digits."""
COMPLEMENT = 2 * ROUNDING
"""The error of a tail that is, or may be, 1 less a number near 1: four of the steps of 2⁻⁵³ between floats there."""
ARGUMENT = 2 * ROUNDING
"""A formula that rounds x four times gives its value at a point this far from x, relatively."""
BETWEEN_KNOTS = 4
"""The error of a CDF between knots, as a multiple of the greatest that the knots around show. An assumption.

Rounding errors are spread about evenly over their range, so n knots all show under a quarter of it with chance 4⁻ⁿ."""
SLOW_CDF = 1e-10
"""The absolute error assumed of a CDF that SciPy finds by quadrature, beside what its fit shows."""
FITTED_MASSES = 2.0**-44
"""For adding up the panels of a fitted density. This is 512 roundings of a sum near 1; what more of them add up to
shows in the total, whose distance from 1 is allowed for separately."""
FITTED_ROOT = 2.0**-46
"""A root on [2, 4] is bracketed to 2⁻⁴⁹ of itself, so to 2⁻⁴⁷. As much again covers mapping it onto its panel."""
BESSEL_RATIO = 2.0
"""A factor on a ratio of two of SciPy's Bessel functions, which is then taken to be right to only one bit."""


def summed_masses(total_error: float) -> float:
    """The relative error assumed of a sum of SciPy's masses, if all of them add up to within `total_error` of 1.

    A mass is often exp of a sum of log-gamma terms, and 2⁻³⁶ is the rounding of such terms up to 10⁵. Larger ones
    show in the total, which is a weighted mean of the errors.
    """
    return 2.0**-36 + BETWEEN_KNOTS * total_error


def dropped_masses(masses: Array) -> float:
    """The mass assumed of the atoms at the start of `masses` that are given as 0.

    Some families stop computing a tail once it no longer shows in the total. The atoms that are dropped fall away
    from the last one kept, which bounds their sum if each is at most 4/5 of the one before. Zeros beside a mass that
    would show in the total are taken as true.
    """
    first = int(np.argmax(masses > 0))
    return 4 * float(masses[first]) if first and masses[first] < summed_masses(0) else 0.0


def rounded_probability(p: float, successes: float, tail: Array) -> Array:
    """The error of a tail of a count, if the float `p` of a success is half a unit from the number that was meant.

    The slope in p of the tail's logarithm is the mean of the score on that tail. For binomial and negative binomial
    counts alike, the score times p·(1 − p) is sub-gamma with scale 1 and variance v = (1 − p)·`successes`, the mean
    number of those. So by Chernoff's bound its mean on the tail is within √(2·v·depth) + depth. The depth is −log of
    the tail, plus 3, which reaches the next knot. No tail changes by more than the chance that a trial's outcome
    does. A whole unit stands for the half, since 1 − p may be half as large at the number meant.
    """
    share, depth = math.ulp(p) / p, 3 - np.log(np.maximum(tail, TAIL_UNDERFLOW))
    score = np.sqrt(2 * (1 - p) * successes * depth) + depth
    return np.asarray(np.fmin(tail * np.expm1(share / (1 - p) * score), share * successes))


def series_error(series: Array) -> Array:
    """How far each row, a Chebyshev series of degree 16, is assumed to be from the function that it interpolates.

    The slowest terms to fall are those of a jump of height h: about 2h / (πk), times a sine whose mean size is 2 / π.
    The last four then add up to about h / 9, and the fit is off by less than h. Smoother functions do better.
    """
    return np.asarray(8 * np.abs(series[:, -4:]).sum(axis=1))


def depth_of(mass: float) -> float:
    """At least −log(mass)."""
    return float(up(-math.log(mass), LIBRARY)) if mass > 0 else math.inf


def near_end(end: float, side: int) -> float:
    """At most (side −1) or at least (1) the true end of a support, which was rounded a few times and then outward."""
    return float((down if side < 0 else up)(end, 8 * ROUNDING))
