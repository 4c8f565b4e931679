"""How far the rounding of a copula's distribution function may move masses, and the means that rest on them."""

import math
from collections.abc import Sequence
from fractions import Fraction

from evidence.rigorous.rounding import ROUNDING, TINY, accumulated, up

CDF_ERROR = 2e-14
"""The absolute error of one value of a copula's distribution function.

This is assumed, not proved, since it rests on SciPy's normal quantile and on Owen's T. The tests hold it against
mpmath, and hold Clayton, Frank and Gumbel to a tenth of it, at the limits of theta and for up to 100 inputs.
"""


def gaussian_cdf_error(correlation: float) -> float:
    """The same for a Gaussian pair, whose distribution function is ill-conditioned at correlations near ±1.

    With r = √(1 − ρ²), its slope in ρ is the normal density, at most 1 / (2π·r), and a ρ that was worked out from a
    rank correlation is off by up to 3 units in the last place. Each of Owen's two terms has the slope 1 / (2π) at
    most, in an argument whose numerator cancels and so leaves an error of 2 units divided by r. Together that is
    7 units / (2π·r), or 56% of 2 units / r. The rest is left for the errors that any correlation has.
    """
    root = math.sqrt((1 - correlation) * (1 + correlation))
    return max(CDF_ERROR, 2 * ROUNDING / root) if root else CDF_ERROR


def misplaced_mass(cdf_error: float, slices: Sequence[int]) -> Fraction:
    """The total variation between a block's computed and true masses, for so many slices of each level.

    A cell's mass is a signed sum over its 2ᵈ corners, so the errors of all cells add up to at most this. Rescaling the
    masses to a total of 1 can double that sum, and the total variation is half of it.
    """
    return Fraction(cdf_error) * math.prod(2 * count for count in slices)


def mean_shift(misplaced: Fraction, distance: float) -> float:
    """The most that a mean moves if the `misplaced` share of its mass moves by twice the `distance` at most.

    The share and the product are rounded once each, and the distance may be a rounded sum.
    """
    return float(up(2 * float(misplaced) * distance, accumulated(3))) + TINY * (distance > 0)
