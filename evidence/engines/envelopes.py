"""An engine's bounds on the plausibility of sign·Y ≤ t at every t at once, and the helpers that make them."""

from __future__ import annotations

import numpy as np

from evidence.core.randomset import Tail
from evidence.engines.engine import FindingOf, StepOf
from evidence.rigorous.allowances.answers import FEW_ROUNDINGS
from evidence.rigorous.allowances.masses import running_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY, down, up

ANCHORS = np.array([1e-9, 1e-7, 1e-5, 3e-4, 3e-3, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.8, 0.91, 1.0])
"""The probabilities at which a dependence-free envelope is sought. In between it is interpolated, then checked."""
_LEVELS = 700
"""So many leave steps of about a pixel."""
_TAIL_WEIGHT = 0.06
"""Levels are evenly spaced in p + this × ln p."""


ENVELOPE_COST = 2e5
"""The forecast for an envelope of the usual fineness."""
EnvelopeFinding = FindingOf[Tail]
"""At each t, `outer` is at least the plausibility, and what `inner` gives is at most that."""
EnvelopeStep = StepOf[Tail]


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
    counted = np.where(masses > TINY, masses, 0.0)[order]  # a mass of TINY stands for any down to 0
    return Tail(values[order], down(np.cumsum(counted), running_error(len(order))))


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
    """The probabilities at which to check an envelope, which has these values at the anchors.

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
