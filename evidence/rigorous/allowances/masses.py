"""Masses held as floats, and sums that are weighted by them.

A float mass is the true one to a few roundings, except that none is let underflow: see `kept_positive`. So a mass is 0
only if it truly is, and a mass of `TINY` stands for any from 0 to that. Below, u is the unit roundoff, `ROUNDING` / 2.
"""

import math
from typing import Any

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING, TINY, accumulated, down, sum_below, up

SMALLEST = math.ulp(0.0)
"""The least positive float. A product or quotient that underflows is off by half of it at most. A sum is exact."""

MASS_ERROR = 2e-12
"""The relative error of the mass of one cell or box, which covers 18,000 roundings.

A cell has fewer than 64 factors of four roundings each. A box of the tree has at most 200, each of which was scaled by
one pairwise sum and added up in another, in fewer than 90 roundings.
"""

SUM_ERROR = 1e-11
"""The relative error of a sum of such masses, which covers 72,000 more roundings.

NumPy adds an array pairwise, in fewer than 64. The rest is for adding up the batches of a search one after another, of
which the most work that a question gets makes fewer than 40,000.
"""


def kept_positive(masses: Any) -> Array:
    """Masses that are known not to be 0, with those that may have underflowed raised to `TINY`.

    No factor of a mass is above 1, so a product that is larger than `TINY` lost nothing to underflow on the way.
    """
    return np.asarray(np.maximum(masses, TINY))


def float_error(size: Any, roundings: float) -> Any:
    """At least the error of so many roundings of numbers up to `size`, whether they underflow or not."""
    return accumulated(roundings) * size + roundings * SMALLEST


def running_error(terms: int) -> float:
    """The relative error of a running sum of so many masses of cells, once it has been multiplied by 1 ± this.

    A table of n cells has at most log₂ n factors in a mass, so n + 4·log₂ n + 2 roundings, which is under 2·(n + 16).
    """
    return accumulated(terms + 16)


def weighted_sum_below(values: Array, masses: Array) -> float:
    """A number at most Σ mass × value, however small or large they are. A NaN gives −∞."""
    with np.errstate(all="ignore"):
        terms = np.where(masses == 0, 0.0, values * masses)
        faint = ((masses <= TINY) | (np.abs(terms) < TINY)) & (masses != 0) & (values != 0)
        if faint.any():
            gains = np.where(masses <= TINY, 0.0, np.maximum(terms - SMALLEST, 0.0))
            terms = np.where(faint, np.where(values > 0, gains, terms - SMALLEST), terms)
    return sum_below(terms)


def weighted_sum_above(values: Array, masses: Array) -> float:
    """A number at least Σ mass × value."""
    return 0.0 - weighted_sum_below(-values, masses)


def slices_between(running: Array, shallow: Any, deep: Any) -> tuple[Array, Array]:
    """The first and the last slice that may hold mass between two depths, given the running sum of the masses.

    A depth may carry a few roundings of its own.
    """
    error = running_error(len(running))
    first, last = (np.searchsorted(running[:-1], depth) for depth in (down(shallow, error), up(deep, error)))
    return first, last


def fft_error(a: Array, b: Array, padded: int) -> float:
    """At least the mass that is misplaced when the masses `a` and `b` are convolved by FFTs of length `padded`.

    One FFT has a relative error of under 7·u·log₂ n in the 2-norm (Higham, Accuracy and Stability, 24.1). No
    coefficient of a distribution is above 1, so the three FFTs and the product err by under 16·u·log₂ n·(‖a‖₂ + ‖b‖₂).
    The sum over the lattice is at most √length times that.
    """
    norms = float(np.linalg.norm(a) + np.linalg.norm(b))
    return 8 * ROUNDING * math.log2(padded + 1) * math.sqrt(len(a) + len(b) - 1) * norms
