"""Allowances in the proof of prices. Below, u = ROUNDING / 2 is the error of one rounding, and prices lie in [0, 1]."""

import math

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING, TINY, down, up


def interpolation_error(height: Array, width: float) -> Array:
    """The error of `np.interp` between two knots, at most `width` apart, whose heights lie in [0, `height`].

    It takes (h₁ − h₀) ÷ (k₁ − k₀) × (x − k₀) + h₀. That is six roundings of numbers up to the height, so 6u of it.
    The slope may underflow, which the width multiplies, and so may the product. Between heights of 0 all is exact.
    """
    return np.asarray(8 * ROUNDING * height + (height > 0) * (math.ulp(0.0) * (width + 1)))


def charges(masses: Array, prices: Array) -> Array:
    """Mass × price, each to a few roundings or too high. A mass or a product that underflows must not count as 0."""
    return np.where(prices == 0, 0.0, np.maximum(masses * prices, TINY))


def tangent_error(inputs: int, multiplier: Array, reach: Array) -> Array:
    """The error of Σ over n inputs of the least price + λ·rise at a vertex, where Σ |rise| ≤ `reach`.

    Let S = n + λ·reach. An interpolated price is off by 6u, a rise by 2u of itself, and price + λ·rise by 2u more. The
    vertex is chosen by these rounded sums, which may cost 2u again. Adding the n terms costs (n − 1)·u·S, and putting
    prices and rises together 3u·S. All that is under (n + 14)·u·S, a quarter of what is allowed. TINY is for rises that
    underflow.
    """
    return np.asarray(2 * (inputs + 16) * ROUNDING * (inputs + multiplier * (reach + TINY)))


def before_root(start: Array, stop: Array, share: Array) -> Array:
    """A number from `start` to start + share·(stop − start), for a share in [0, 1] that carries two roundings.

    With the four roundings here the error is under 6u·(|start| + |stop|), and TINY is for underflow. A share that is
    NaN gives `start`.
    """
    root = start + share * (stop - start) - (8 * ROUNDING * (np.abs(start) + np.abs(stop)) + TINY)
    return np.asarray(np.fmax(root, start))


def through_logarithms(values: Interval) -> Interval:
    """An interval that holds exp(log(values)), both rounded outward.

    A logarithm is at most 745 in size, and is moved by 2⁻⁴⁸ of that for the library and by as much for the allowance.
    The exponential turns that into a relative 6e-12, to which its own error adds little.
    """
    return Interval(down(values.lo, 1e-10), up(values.hi, 1e-10))
