"""The distribution that a tree's leaves bound, at every level at once.

Each leaf's uniform sum is cut into steps. Its mass goes to the foot of each step for the bound, and to the top for the
attained value. That costs the same however many thresholds are then asked about.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evidence.core import deadline
from evidence.engines.independent.box_tree.leaves import Leaves
from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_MOST_STEPS = 4096
"""Even a single leaf then leaves less in doubt than a plot shows."""
_BATCH = 30_000
"""Steps that are placed at once, which keeps the arrays in the cache."""


class Atoms(NamedTuple):
    values: Array
    masses: Array


def atoms_of(leaves: Leaves, weights: Array, count: float) -> tuple[Atoms, Atoms]:
    """About `count` atoms that lie below the least values of the cuts, and as many above.

    The steps leave least in doubt if a leaf gets as many as the square root of its weight.
    """
    roots = np.sqrt(np.maximum(weights, 0)) * (leaves.reach > 0) * np.isfinite(leaves.high - leaves.low)
    wanted = np.clip(count * roots / max(float(roots.sum()), 1e-300), 1, _MOST_STEPS)
    steps = 2 ** np.rint(np.log2(wanted)).astype(int)
    parts = [_stepped(leaves[run], size) for size, run in deadline.watched(_runs(steps))]
    below, above = (Atoms(*np.concatenate(side, axis=1)) for side in zip(*parts, strict=True))
    return below, above


def _runs(steps: Array) -> Iterator[tuple[int, Array]]:
    for size in np.unique(steps).tolist():
        chosen = np.flatnonzero(steps == size)
        for run in np.array_split(chosen, min(len(chosen), 1 + len(chosen) * size // _BATCH)):
            yield size, run


def _stepped(leaves: Leaves, steps: int) -> tuple[Atoms, Atoms]:
    """Arrays have a row for each step or edge, and a column for each leaf."""
    even = np.linspace(-1, 0, steps // 2 + 1)[1:-1, None]
    # A sum of several terms lies mostly near its middle, so the steps are shorter there.
    body = np.sqrt(np.square(leaves.widths.astype(float)).sum(axis=0)).clip(0.3, 1.0)
    left = even * (body + (1 - body) * even**4)
    ones = np.ones((1, len(leaves)))
    sums = UniformSums(np.ones(left.size), np.tile(leaves.widths, len(left)), np.zeros(left.size))
    shares = sums.share_below(left.ravel(), 0).reshape(left.shape)
    centre = [ones / 2] * (steps > 1)  # the sum is symmetric
    edges = np.concatenate([-ones, left, *[0 * each for each in centre], -left[::-1], ones])
    shares = np.concatenate([shares, *centre, 1 - shares[::-1]])
    offsets = Interval.at(edges) * Interval.at(leaves.reach)
    feet = np.fmax((offsets[:-1] + Interval.at(leaves.low)).lo, leaves.least)
    tops = np.fmin((offsets[1:] + Interval.at(leaves.high)).hi, leaves.greatest)
    most = np.maximum.accumulate(np.minimum(shares + leaves.blur, 1.0), axis=0)
    least = np.maximum.accumulate(np.maximum(shares - leaves.blur, 0.0), axis=0)
    below, above = (
        Atoms(values.ravel(), (leaves.mass * np.diff(cumulative, axis=0, prepend=0.0, append=1.0)).ravel())
        for values, cumulative in ((feet, most), (tops, least))
    )
    return below, above
