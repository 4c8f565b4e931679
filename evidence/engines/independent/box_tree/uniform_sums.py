"""The distribution of Σ bᵢ·εᵢ for independent εᵢ uniform on [−1, 1]: the share of a box on one side of a plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from evidence.rigorous.allowances.box_tree import SINGLE_ROUNDING, uniform_cdf_error
from evidence.rigorous.allowances.masses import SMALLEST
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import accumulated

MOST_EXACT = 5
"""The closed form has 2ᵏ terms for k widths. Further widths, the smallest, only blur it."""
_CANCELLATION = 1e-11
"""The closed form divides by the product of the widths, so that is kept above this share of the largest's power."""
_WIDENED = 0.01
"""Keeping it there widens all of them together by less than this share of the largest."""
_BATCH = 2048
"""The terms of this many boxes fit in a processor's cache."""


@dataclass(frozen=True)
class UniformSums:
    """One sum for each box. Its CDF is within `blur` of that with the `widths`, which are shares of `reach`."""

    reach: Array
    """Σ |bᵢ|."""
    widths: Array
    blur: Array

    @staticmethod
    def of(coefficients: Array) -> UniformSums:
        """From the bᵢ, a row for each i."""
        sizes = np.abs(coefficients)
        reach = sizes.sum(axis=0) * (1 + accumulated(len(sizes)))
        widths = _falling((sizes / np.maximum(reach, SMALLEST)).astype(np.float32))
        widths[0] = np.maximum(widths[0], np.float32(0.5 / len(widths)))  # only where the reach is 0
        exact = min(len(widths), MOST_EXACT)
        if exact == 1:
            return UniformSums(reach, widths, uniform_cdf_error(widths, np.zeros(len(reach))))
        used = np.maximum(widths[:exact], widths[0] * np.float32(_CANCELLATION ** (1 / (exact - 1))))
        # Widening the second moves the CDF by at most the first's density. Any other change moves it by at most
        # half the change of variance times the steepest slope of the density of the first two.
        variance = ((used[2:] - widths[2:exact]) * (used[2:] + widths[2:exact])).sum(axis=0)
        variance = (variance + np.square(widths[exact:]).sum(axis=0)) / 3
        blur = (used[1] - widths[1]) / (4 * used[0]) + variance / (8 * used[0] * used[1])
        return UniformSums(reach, used, uniform_cdf_error(used, blur))

    def mean_above(self, limit: Array) -> Array:
        """At least the mean of max(sum − limit, 0).

        The sum is less spread than one uniform with the same reach. Scarf's bound needs only its variance, for which
        the widths that are not kept count as no wider than the last that is.
        """
        widths = self.widths.astype(float) * (1 + SINGLE_ROUNDING)
        rest = np.maximum(1 + SINGLE_ROUNDING - self.widths.sum(axis=0, dtype=float), 0.0) + _WIDENED * widths[0]
        deviation = self.reach * np.sqrt((np.square(widths).sum(axis=0) + rest * widths[-1]) / 3)
        distance = np.abs(limit)
        with np.errstate(all="ignore"):
            # No length is squared, since that would underflow long before the result does.
            overhang = np.maximum(self.reach - distance, 0.0)
            uniform = overhang * (overhang / (4 * self.reach))
            scarf = deviation * (deviation / (2 * (np.hypot(distance, deviation) + distance)))
        return np.asarray(np.maximum(-limit, 0.0) + np.where(self.reach == 0, 0.0, np.fmin(uniform, scarf)))

    def share_below(self, limit: Array, side: int) -> Array:
        """P(sum ≤ limit), rounded up for `side` 1 and down for -1."""
        share = (~(limit < self.reach) if side > 0 else limit >= self.reach).astype(float)  # a NaN shows nothing
        crossed = np.flatnonzero(np.abs(limit) < self.reach)
        for start in range(0, len(crossed), _BATCH):
            boxes = crossed[start : start + _BATCH]
            x = limit[boxes] / self.reach[boxes]
            tail = _lower_tail(-np.abs(x), self.widths[:, boxes].astype(float))
            share[boxes] = np.clip(np.where(x < 0, tail, 1 - tail) + side * self.blur[boxes], 0, 1)
        return share


def _falling(rows: Array) -> Array:
    """Each column in falling order. With so few rows, a network of comparisons is far quicker than a sort."""
    if len(rows) > 12:
        return np.sort(rows, axis=0)[::-1].copy()
    for last in range(1, len(rows)):
        for i in range(last, 0, -1):
            larger = np.maximum(rows[i - 1], rows[i])
            np.minimum(rows[i - 1], rows[i], out=rows[i])
            rows[i - 1] = larger
    return rows


@cache
def _signs(count: int) -> Array:
    return np.array([(-1.0) ** corner.bit_count() for corner in range(2**count)])


def _lower_tail(x: Array, widths: Array) -> Array:
    """Inclusion and exclusion over the corners of the box: Σ ±(x − corner)₊ᵏ / (k!·volume)."""
    count = len(widths)
    depth = np.empty((2**count, len(x)))
    depth[0] = x + widths.sum(axis=0)
    for i, width in enumerate(widths):
        np.subtract(depth[: 2**i], 2 * width, out=depth[2**i : 2 ** (i + 1)])
    np.maximum(depth, 0.0, out=depth)
    powers = depth.copy()
    for bit in bin(count)[3:]:  # depth ** count, by squaring
        powers *= powers
        if bit == "1":
            powers *= depth
    total = np.einsum("i,ij->j", _signs(count), powers)
    return np.asarray(total / (math.factorial(count) * 2**count * widths.prod(axis=0)))
