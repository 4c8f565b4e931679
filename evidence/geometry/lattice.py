"""Sums of many ends: on a lattice by FFT if they are independent, and by Makarov's bound if not."""

import math
from collections.abc import Sequence

import numpy as np

from evidence.core import deadline, work
from evidence.core.grid import Grid
from evidence.core.randomset import Tail
from evidence.rigorous.allowances.masses import fft_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import accumulated, down, sum_below, up

_CUTS = (1e-13, 1e-9, 1e-6, 1e-5, 1e-4, 1e-3)
"""The masses of far tails that are tried as the part to move to the safe side."""
_POINT_WORK = 0.06
"""Microseconds for each point of one convolution."""
_VALUE_WORK = 0.03
"""Microseconds to put one value on the lattice."""
_LEVEL_WORK = 25
"""Microseconds for each level of Makarov's bound."""
_Piece = tuple[int, Array]
"""Masses at consecutive lattice points, and the number of the first."""


def independent_sum(tails: Sequence[Tail], points: int) -> Tail:
    """An outer tail of the sum of independent ends.

    A heavy tail and a fine lattice do not go together. So the far tails are moved to the safe side, for several
    meanings of "far", and the best of those true bounds is kept.
    """
    least = sum_below(np.array([tail.values[0] for tail in tails]))
    if any(tail.values[-1] < -1e150 for tail in tails):
        return Tail(np.array([least]), np.ones(1))
    found, widest = [], math.inf
    for cut in _CUTS:
        share = cut / len(tails)
        ranges = [_range(tail, share) for tail in tails]
        width = math.hypot(*(high - low for low, high in ranges))
        if width < widest / 1.8:
            found.append(_on_lattice(tails, ranges, 2 * width / points, share, least))
            widest = width
    return best_of(found)


def best_of(tails: Sequence[Tail]) -> Tail:
    """The least of several outer tails of one end."""
    values = np.unique(np.concatenate([tail.values for tail in tails])) if len(tails) > 1 else tails[0].values
    return Tail(values, np.min([tail.at(values) for tail in tails], axis=0))


def _range(tail: Tail, share: float) -> tuple[float, float]:
    low, high = tail.beyond(np.array([share, 1 - share]))
    low = max(low, tail.values[min(int(np.searchsorted(tail.values, -1e150)), len(tail) - 1)])
    return float(np.clip(low, -1e150, 1e150)), float(np.clip(max(low, high), -1e150, 1e150))


def _on_lattice(
    tails: Sequence[Tail], ranges: list[tuple[float, float]], spacing: float, share: float, least: float
) -> Tail:
    from scipy.fft import irfft, next_fast_len, rfft

    # A power of two divides exactly, and every sum of lattice points stays an exact float.
    size = sum(max(abs(low), abs(high)) for low, high in ranges)
    step = 2.0 ** math.ceil(math.log2(max(spacing, size * 2.0**-50, 1e-290)))
    spilled, pieces = 0.0, list[_Piece]()
    for tail, (low, high) in zip(tails, ranges, strict=True):
        work.charge(_VALUE_WORK * len(tail))
        masses, kept = tail.masses, tail.values >= low
        spilled += masses[~kept].sum()
        first = int(_steps_below(np.array(low), step))
        index = _steps_below(np.minimum(tail.values[kept], high), step) - first
        pieces.append((first, np.bincount(index, masses[kept], 1)))
    while len(pieces) > 1:
        (i, a), (j, b), *rest = pieces
        deadline.check()
        length = len(a) + len(b) - 1
        padded = next_fast_len(length, real=True)
        work.charge(_POINT_WORK * padded)
        joint = np.maximum(irfft(rfft(a, padded) * rfft(b, padded), padded)[:length], 0)
        spilled += fft_error(a, b, padded)
        start, stop = np.sort(np.searchsorted(np.cumsum(joint)[:-1], [share, joint.sum() - share]))
        spilled += joint[:start].sum()
        joint[stop] += joint[stop + 1 :].sum()
        pieces = [*rest, (i + j + int(start), joint[start : stop + 1])]
    first, masses = pieces[0]
    # Each mass of each term was added to one lattice point, and each convolution took two pairwise sums.
    roundings = len(masses) + sum(len(tail) + 64 for tail in tails)
    cumulative = up(np.cumsum(np.append(spilled, masses)), accumulated(roundings))
    cumulative[-1] = 1.0
    values = np.maximum(np.append(least, (first + np.arange(len(masses))) * step), least)
    return Tail(values, np.minimum(cumulative, 1.0))


def _steps_below(values: Array, step: float) -> Array:
    """The number of the lattice point at or below each value, also where a negative quotient underflows to 0."""
    steps = np.floor(values / step).astype(np.int64)
    return np.asarray(steps - ((steps == 0) & (values < 0)))


def frechet_sum(a: Tail, b: Tail, grid: Grid) -> Tail:
    """An outer tail of a + b under unknown dependence: P(a + b < x + y) ≤ P(a < x) + P(b < y)."""
    levels = grid.levels.lo[:-1]
    work.charge(_LEVEL_WORK * len(levels))
    x, values = a.beyond(levels), np.empty(len(levels))
    for k, level in enumerate(levels):
        values[k] = np.max(x[: k + 1] + b.beyond(level - levels[: k + 1]))
    return Tail(np.maximum.accumulate(down(values)), grid.levels.hi[1:])
