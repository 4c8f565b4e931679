"""Exact numbers, and the floats on either side of them."""

import math
import sys
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Exact: TypeAlias = Fraction | float
"""A fraction, or one of the two float infinities."""
LARGEST = sys.float_info.max


def nearest(value: Exact) -> float:
    """The nearest float; the largest one for a fraction that overflows."""
    try:
        return float(value)
    except OverflowError:
        return LARGEST if value > 0 else -LARGEST


def is_moderate(value: Exact) -> bool:
    """Whether a value is finite, and not the largest float standing in for an infinity."""
    return -1e300 < value < 1e300


def float_below(value: Exact) -> float:
    """The largest float that is at most `value`."""
    result = nearest(value)
    return result if result <= value else math.nextafter(result, -math.inf)


def float_above(value: Exact) -> float:
    """The smallest float that is at least `value`."""
    return 0.0 - float_below(-value)


def from_float(value: float) -> Exact:
    """The binary value of a computed float."""
    return Fraction(value) if math.isfinite(value) else float(value)


def rank_of(x: Any) -> Array:
    """Floats as whole numbers in the same order. Neighbours differ by 1, so 64 halvings find any float."""
    size = np.abs(np.asarray(x, float)).view(np.int64)
    return np.asarray(np.where(np.less(x, 0), -size, size))


def float_at(rank: Any) -> Array:
    """The floats that have these ranks."""
    rank = np.asarray(rank, np.int64)
    return np.asarray(np.copysign(np.abs(rank).view(float), rank))


def decimal_below(value: Exact) -> float:
    """The largest float that prints as at most `value`, so that 19/25 comes out as 0.76."""
    result = nearest(value)
    while math.isfinite(result) and Fraction(repr(result)) > value:
        result = math.nextafter(result, -math.inf)
    return result


def decimal_above(value: Exact) -> float:
    """The smallest float that prints as at least `value`."""
    return 0.0 - decimal_below(-value)
