"""The roots of many rising functions at once."""

from collections.abc import Callable

import numpy as np

from evidence.core import deadline
from evidence.rigorous.exact import Array, float_at, rank_of

CLOSE = 2.0**-50
"""A search ends when its bracket is twice this wide, relatively: a few floats."""
NEAR_ZERO = 2.0**-1000
"""Points closer together than this are not told apart, as floats soon lose their digits."""
_ROUNDS = 200
"""A quarter of them halve the bracket, which nearly exhausts a float's digits."""


def crossings(gap: Callable[[Array, Array], Array], lo: Array, hi: Array, at_lo: Array, at_hi: Array) -> Array:
    """Where rising functions pass zero between `lo` and `hi`; NaN where one fails.

    `gap(x, which)` gives the functions numbered `which` at `x`. This is the Illinois form of the secant method,
    with every fourth step a halving, which bounds the work.
    """
    roots, which, moved = np.full(len(lo), np.nan), np.arange(len(lo)), np.zeros(len(lo))
    for turn in range(_ROUNDS):
        deadline.check()
        near = CLOSE * np.maximum(np.abs(lo), np.abs(hi)) + NEAR_ZERO
        found = (hi - lo <= 2 * near) | (at_hi == 0)
        roots[which[found]] = hi[found]
        left = ~found & ~np.isnan(at_lo) & ~np.isnan(at_hi)
        which, lo, hi, at_lo, at_hi, moved, near = (a[left] for a in (which, lo, hi, at_lo, at_hi, moved, near))
        if not len(which):
            break
        with np.errstate(all="ignore"):
            x = np.clip(lo + (hi - lo) * (at_lo / (at_lo - at_hi)), lo + near, hi - near)
        halve = ~np.isfinite(at_hi - at_lo) | (turn > 6 and turn % 4 == 3)
        x = np.where(halve, float_at(rank_of(lo) // 2 + rank_of(hi) // 2), x)
        value = gap(x, which)
        short = value < 0
        at_lo = np.where(short, value, np.where(moved > 0, at_lo / 2, at_lo))
        at_hi = np.where(short, np.where(moved < 0, at_hi / 2, at_hi), value)
        lo, hi, moved = np.where(short, x, lo), np.where(short, hi, x), np.where(short, -1, 1)
    return roots
