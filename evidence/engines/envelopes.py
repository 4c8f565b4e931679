"""An engine's bounds on the plausibility of sign·Y ≤ t at every t at once, and the helpers that make them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.core.randomset import Tail
from evidence.rigorous.allowances.answers import FEW_ROUNDINGS
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import accumulated, down, up

ANCHORS = np.array([1e-9, 1e-7, 1e-5, 3e-4, 3e-3, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.8, 0.91, 1.0])
"""The probabilities at which a dependence-free outline is searched for. In between it is interpolated, then checked."""
_LEVELS = 700
"""So many leave steps of about a pixel."""
_TAIL_WEIGHT = 0.06
"""Levels are evenly spaced in p + this × ln p."""


@dataclass(frozen=True)
class Outline:
    outer: Tail | None = None
    """At each t, at least the plausibility."""
    inner: Callable[[], Tail] | None = None
    """Gives at most the plausibility. It is called at most once, and perhaps never."""


@dataclass(frozen=True)
class Stroke:
    """An outline that has not been drawn yet. It `promise`s to leave about this share of a probability in doubt."""

    run: Callable[[], Outline]
    promise: float


def outer_tail(values: Array, bounds: Array) -> Tail:
    """From claims that Pl(sign·Y < values[k]) ≤ bounds[k]."""
    order = np.argsort(values)
    least = np.minimum.accumulate(np.append(bounds[order], 1.0)[::-1])[::-1]
    return Tail(np.append(-np.inf, values[order]), least)


def inner_tail(values: Array, masses: Array) -> Tail:
    """From claims that Pl(sign·Y ≤ values[k]) ≥ masses[k], which were rounded a few times."""
    order = np.argsort(values)
    masses = np.where(masses < 1, down(masses, FEW_ROUNDINGS), 1.0)
    return Tail(values[order], np.maximum.accumulate(masses[order]))


def inner_sum(values: Array, masses: Array) -> Tail:
    """From masses that each surely reach down to their value."""
    order = np.argsort(values)
    return Tail(values[order], down(np.cumsum(masses[order]), accumulated(len(order)) + FEW_ROUNDINGS))


def loosened(tail: Tail, error: float) -> Tail:
    """An outer tail that allows for this much misplaced mass, or with a negative `error` an inner one."""
    if error > 0:
        return Tail(np.append(-np.inf, tail.values), np.minimum(up(np.append(0, tail.cumulative) + error), 1.0))
    return Tail(tail.values, np.maximum(down(tail.cumulative + error), 0.0)) if error else tail


def rest_of(shares: Array) -> Array:
    """At most 1 less each share."""
    return np.asarray(np.where(shares > 0, down(1 - shares), 1.0))


def opposite(tail: Tail) -> Tail:
    """From an outer tail of Y, an inner tail of −Y."""
    return Tail(-tail.values[::-1], np.append(rest_of(tail.cumulative[:-1])[::-1], 1.0))


def dense_levels(at_anchors: Array, limits: Array | None, count: int = _LEVELS) -> Array:
    """The probabilities at which to check an outline, which has these values at the anchors.

    They are kept to the stretch that the `limits` need, if any are given.
    """
    first, last = 0, len(ANCHORS) - 1
    if limits is not None:
        values = np.maximum.accumulate(np.nan_to_num(at_anchors, nan=-np.inf))
        first = int(np.clip(np.searchsorted(values, limits.min()) - 1, 0, last - 1))
        last = int(np.clip(np.searchsorted(values, limits.max(), "right"), first + 1, last))
    fine = np.geomspace(ANCHORS[first], ANCHORS[last], 2000)
    scale = fine + _TAIL_WEIGHT * np.log(fine)
    return np.union1d(np.interp(np.linspace(scale[0], scale[-1], count), scale, fine), ANCHORS)
