"""Levels in (0, 1): their distance from 1, and the search for the level of a value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.rigorous.exact import Array, float_at, rank_of
from evidence.rigorous.intervals import Interval

_PROBES = 32
"""In each gap and round. A call of a quantile function costs much the same for so many levels as for one."""
_RANK_OF_ONE = int(rank_of(1.0))
_NEAR_ENDS = frozenset(rank for steps in (16**k for k in range(12)) for rank in (steps, _RANK_OF_ONE - steps))
"""Ranks that close in on 0 and on 1. They settle a share of 0 or 1 in one round, where even steps would take ten."""


@dataclass(frozen=True, slots=True)
class Level(Interval):
    """Levels that know their distance from 1, which floats lose in the far upper tail."""

    rest: Interval


def complement(u: Interval) -> Interval:
    """1 − u, widened only where the subtraction is not exact."""
    if isinstance(u, Level):
        return u.rest
    lo, hi = 1 - u.hi, 1 - u.lo
    return Interval(
        np.where(1 - lo == u.hi, lo, np.nextafter(lo, 0)), np.where(1 - hi == u.lo, hi, np.nextafter(hi, 1))
    )


def narrowed(sides: Callable[[Array], tuple[Array, Array]]) -> Interval:
    """Bounds on an unknown share. `sides` tells which of some shares are surely at most it, and which at least.

    Probes are spaced by the ranks of floats, which keeps the relative accuracy of tail probabilities. There are
    many in each round, so that one at which a quantile function fails does not lead the search astray. The
    first round stays out of the tails, where quantiles cost the most.
    """
    lo, hi = 0, _RANK_OF_ONE
    probes = rank_of(np.arange(1, _PROBES) / _PROBES)
    while len(probes):
        small, large = sides(float_at(probes))
        lo, hi = int(probes[small].max(initial=lo)), int(probes[large].min(initial=hi))
        gaps = (lo, int(probes[probes > lo].min(initial=hi))), (int(probes[probes < hi].max(initial=lo)), hi)
        inner = {a + (b - a) * step // _PROBES for a, b in gaps for step in range(1, _PROBES)}
        inner |= {rank for a, b in gaps for rank in _NEAR_ENDS if a < rank < b}
        # The ends of each gap stay among the probes until it is closed, so that it cannot open again.
        edges = {edge for gap in gaps for edge in gap}
        probes = np.array(sorted(inner | edges) if inner - edges and lo < hi else [], np.int64)
        probes = probes[(probes > 0) & (probes < _RANK_OF_ONE)]
    return Interval(*sorted(float_at([lo, hi]).tolist()))


def in_order(x: Interval, level: Interval, rest: Interval) -> Interval:
    """Quantiles in a row, each narrowed to lie between its neighbours if their levels rise."""
    if np.any(np.diff(level.lo) < 0) or np.any(np.diff(level.hi) < 0) or np.any(np.diff(rest.lo) > 0):
        return x
    return Interval(np.maximum.accumulate(x.lo), np.minimum.accumulate(x.hi[::-1])[::-1])
