"""Allowances of the tree of boxes. u is the unit roundoff, `ROUNDING` / 2."""

import math

import numpy as np

from evidence.rigorous.allowances.masses import float_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import accumulated

SINGLE_ROUNDING = 2.0**-22
"""Widths are kept in single precision, which moves a uniform sum by 2⁻²⁴ of its reach. The rest covers the roundings of
a threshold's distance from its centre."""

LEAST_SCORED_TRIM = 1e-11
"""A table by normal scores leaves out at least this much of each tail, on which `SCORE_ERROR` rests."""

SCORE_ERROR = 1e-5
"""How far the edge of a slice may be from its normal score.

A level is rounded by less than 2⁻⁵², and the normal density is above 6e-11 on the table, which gives under 4e-6.
"""


def line_error(size: Array, slope: Array) -> Array:
    """The rounding of a line that is fitted along values up to `size`, over positions from −1 to 1.

    The fit has fewer than 16 roundings of numbers up to twice the size. A position is a sum of 16 masses over another
    mass, each of them a pairwise sum: under 256 roundings of numbers up to 2.
    """
    return np.asarray(float_error(size, 16) + float_error(np.abs(slope), 256))


def uniform_cdf_error(widths: Array, blur: Array) -> Array:
    """All that the closed form of a sum of k uniforms may be off, with a `blur` that was added up in single precision.

    Each of its 2ᵏ terms is at most (Σ widths)ᵏ over k!·2ᵏ·Π widths, and carries fewer than k² + 2ᵏ roundings with its
    addition. The blur has a few roundings of 2⁻²⁴ for each of at most 400 widths, which is under a thousandth.
    """
    k = len(widths)
    terms = widths.sum(axis=0, dtype=float) ** k / (math.factorial(k) * widths.prod(axis=0, dtype=float))
    return np.asarray(1.001 * blur + terms * accumulated(k**2 + 2**k + 5), np.float32)


def cholesky_error(correlation: Array) -> float:
    """At least the mass that a normal distribution misplaces if it is made with the computed Cholesky factor.

    That factor is exact for a matrix whose n² entries are each off by at most (n + 1)·u (Higham, Accuracy and
    Stability, 10.1). By Pinsker's inequality, the total variation is at most half of the Frobenius norm of that change
    over the least eigenvalue. This is four times as much, which covers the eigenvalue's own error.
    """
    n = len(correlation)
    return n * accumulated(n + 1) / float(np.linalg.eigvalsh(correlation)[0])
