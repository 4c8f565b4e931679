"""Importance sampling around design points, which are searched for from samples that hit the event.

A far sample that hits a region of many inputs has too small a weight to say how probable the region is. The search
finds the region's most probable point. The estimate is unbiased wherever the search ends, so it may be rough.
"""

import math
from collections.abc import Callable

import numpy as np

from evidence.rigorous.exact import Array
from evidence.sampling.estimates import Estimate, of_weights
from evidence.sampling.evaluation import Evaluated, OutOfRunsError

_MOST_STARTS = 12
"""Searches for design points. An event seldom has more separate regions that matter."""
_ROUNDS = 4
"""Steps of the search. One is enough for a linear model, and each is a batch of runs."""
_STEP = 0.05
"""For slopes, in standard deviations: wide enough to step over a solver's noise."""
_REACH = 7.5
"""Further out, levels near 1 are too coarse for a slope."""


def estimate_near_design_points(
    evaluate: Callable[[Array], Evaluated], hits: Evaluated, end: int, size: int, risk: float, rng: np.random.Generator
) -> Estimate | None:
    """An estimate of one end from at most `size` samples; None if there is no design point."""
    if size < 1:
        return None
    flat = _on_plateau(hits.gap[end])
    sloped, cost = hits.scores[:, ~flat], _ROUNDS * (len(hits.scores) + 1)
    starts = min(_MOST_STARTS, sloped.shape[1], size // 2 // cost)
    try:
        centres = _design_points(evaluate, _far_apart(sloped, starts), end) if starts else sloped[:, :0]
        if flat.any():  # there is no slope to follow, so half of the samples go around the middle of these hits
            middle = hits.scores[:, flat].mean(axis=1, keepdims=True)
            centres = np.hstack([centres, np.repeat(middle, max(1, centres.shape[1]), axis=1)])
        return _around(evaluate, centres, end, size - starts * cost, risk, rng) if centres.size else None
    except OutOfRunsError:
        return None


def _on_plateau(gaps: Array) -> Array:
    """Which gaps have the commonest value, if any value repeats."""
    _, which, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    return np.asarray(which == counts.argmax()) if counts.max(initial=0) > 1 else np.zeros(len(gaps), bool)


def _far_apart(points: Array, wanted: int) -> Array:
    """Columns that each point as far as possible from those before, so that a region with few hits is among them."""
    directions = points / np.linalg.norm(points, axis=0)
    chosen, likeness = [], np.full(points.shape[1], -1.0)
    for _ in range(wanted):
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, directions[:, chosen[-1]] @ directions)
    return points[:, chosen]


def _design_points(evaluate: Callable[[Array], Evaluated], points: Array, end: int) -> Array:
    """Hasofer and Lind's iteration: go to the point nearest the origin at which the linearised gap is 0."""
    dimensions = len(points)
    offsets = _STEP * np.eye(dimensions, dimensions + 1, 1)
    for _ in range(_ROUNDS):
        points = np.clip(points, -_REACH, _REACH)
        tried = (points[:, None, :] + offsets[:, :, None]).reshape(dimensions, -1)
        gaps = evaluate(tried).gap[end].reshape(dimensions + 1, -1)
        with np.errstate(all="ignore"):
            slopes = (gaps[1:] - gaps[0]) / _STEP
            points = slopes * ((slopes * points).sum(axis=0) - gaps[0]) / (slopes**2).sum(axis=0)
        points = points[:, np.isfinite(points).all(axis=0)]
        if not points.size:
            break
    return np.asarray(np.clip(points, -_REACH, _REACH))


def _around(
    evaluate: Callable[[Array], Evaluated], centres: Array, end: int, size: int, risk: float, rng: np.random.Generator
) -> Estimate | None:
    """From an equal mixture of standard normal laws, one at each centre."""
    from scipy.special import logsumexp

    dimensions, number = centres.shape
    scores = centres[:, rng.integers(number, size=size)] + rng.standard_normal((dimensions, size))
    ratios = centres.T @ scores - (centres**2).sum(axis=0)[:, None] / 2
    return of_weights(evaluate(scores).credit[end] * np.exp(math.log(number) - logsumexp(ratios, axis=0)), risk)
