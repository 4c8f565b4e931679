"""Outward rounding of floats and of their sums."""

from typing import Any

import numpy as np

from evidence.rigorous.exact import LARGEST, Array

ROUNDING = 2.0**-52
"""One unit in the last place, for + − × ÷ and the square root, which IEEE 754 rounds correctly."""
LIBRARY = 2.0**-48
"""Relative allowance for NumPy's exp, log, power and trigonometric functions: at least 16 units."""
TINY = 2.0**-1020
"""Absolute allowance for a result that underflows."""


def down(x: Any, relative: float = ROUNDING) -> Any:
    """`x` moved down by a relative amount. Zero stays, since a sum that rounds to zero is exact.

    An overflow to +∞ becomes the largest float, and NaN, of which nothing is known, becomes −∞.
    """
    with np.errstate(all="ignore"):
        moved = x - np.abs(x) * relative
    return _mended(moved, x, LARGEST) if np.isnan(moved).any() else moved


def up(x: Any, relative: float = ROUNDING) -> Any:
    """`x` moved up by a relative amount."""
    with np.errstate(all="ignore"):
        moved = x + np.abs(x) * relative
    return _mended(moved, x, -LARGEST) if np.isnan(moved).any() else moved


def _mended(moved: Any, x: Any, overflow: float) -> Any:
    """The NaNs replaced: by `overflow` where `x` is the infinity of that sign, and else by the other infinity."""
    infinity = np.copysign(np.inf, overflow)
    return np.where(np.isnan(moved), np.where(x == infinity, overflow, -infinity), moved)[()]


def sum_below(terms: Array) -> float:
    """A number at most the sum of `terms`, each of which may carry a few roundings."""
    if np.any(terms == -np.inf):
        return -np.inf
    with np.errstate(all="ignore"):
        total = float(np.sum(terms) - 128 * ROUNDING * np.sum(np.abs(terms)))  # NumPy sums pairwise
    return -np.inf if np.isnan(total) else total


def sum_above(terms: Array) -> float:
    """A number at least the sum of `terms`, each of which may carry a few roundings."""
    return 0.0 - sum_below(-terms)


def accumulated(roundings: float) -> float:
    """The relative error of a value that went through so many roundings, in products or in a sum of one sign.

    With the unit roundoff u = ROUNDING / 2, it is at most n·u / (1 − n·u) (Higham's γₙ), which is under 2·n·u for any n
    that fits in memory. For a sum of mixed signs it is relative to the sum of the terms' sizes.
    """
    return roundings * ROUNDING
