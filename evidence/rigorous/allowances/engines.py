"""Allowances of the linear programs, of the ramps and of the far tails. u is the unit roundoff, `ROUNDING` / 2."""

import math
from typing import Any

import numpy as np

from evidence.rigorous.allowances.masses import SMALLEST, float_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import LIBRARY, accumulated, up

INTERIOR_ERROR = 1e-6
"""Taken off a value that the interior point method attains. It is assumed, and no bound rests on it.

That method meets each row of a statement of dependence only to about 1e-9, and there are some thousands of them.
"""

TERM_ERROR = 1e-13
"""The share by which a term of a sum is raised before its ramp is weighed.

The term is rounded outward already. But a certificate's checker encloses it again in fractions, where a function such
as log has an allowance of its own, and must not find more than was claimed. This is 28 times `LIBRARY`.
"""


def rescaling_error(size: float) -> float:
    """The error of taking values up to `size` to gains in [0, 1], adding those pairwise, and taking the sum back.

    Each way has fewer than five roundings, and the sum fewer than 64.
    """
    return float(float_error(size, 40))


def cover_error(size: float, terms: int) -> float:
    """The error of a cell's gain less the `terms` duals that cover it, whose sizes add up to `size` at most.

    Each is added once, and a row of a rank correlation has fewer than eight roundings of its own.
    """
    return accumulated(terms + 8) * size


def mass_beyond(sides: int, depths: Array) -> Array:
    """At least the mass of so many tails, each of which has at most exp(−depth)."""
    return np.asarray(up(sides * np.exp(-depths), 2 * LIBRARY))


def moment_above(moment: Any) -> float:
    """At least a positive number that was computed from a few thousand others by sums, products and powers.

    The sums lose under 1e-12. A power loses most through its exponent, whose rounding is multiplied by a logarithm of
    at most 745: under 1e-13. A NaN shows nothing.
    """
    return float(up(moment, 1e-9)) + 2**14 * SMALLEST if moment >= 0 else math.inf
