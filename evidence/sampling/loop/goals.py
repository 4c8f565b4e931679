"""What the outer loop maximises for each end of each question.

A score only has to put points in the right order. A plain count would not: it moves in steps, and is 0 wherever an
event is too rare for the sample. So counts are smoothed, and a rare event is scored by how near the sample comes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from evidence.core.events import Event
from evidence.core.randomset import offsets
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_HUGE = 1e140
"""Outputs are clipped to this, so that their squares add up."""
_TIE = 1e-12
"""An output this near a threshold, relative to it, is on it."""
_FEWEST_HITS = 32
"""Fewer hits than this say less about a probability than the shape of the tail does."""
_TAIL = 32
"""The tail is the nearest one in this many of the outputs."""


@dataclass(frozen=True)
class Objective:
    """`direction` is 1 if higher outputs never lower the score, -1 if lower ones never do, and otherwise 0."""

    score: Callable[[Interval], float]
    direction: int
    event: Event | None = None
    """The event whose plausibility is sought, if that is the goal."""


Goals = tuple[Objective, Objective]
"""For the lower end of a question, and for the upper."""


def for_probability(event: Event) -> Goals:
    """The least belief is where the opposite event is most plausible."""

    def most_plausible(event: Event) -> Objective:
        return Objective(partial(_log_odds, event), -event.ray.sign if event.ray else 0, event)

    return most_plausible(~event), most_plausible(event)


def rarer_count(event: Event, image: Interval) -> int:
    """How many outputs meet the event, or how many miss it if those are fewer."""
    hits = int(np.count_nonzero(_margins(event, image) <= 0))
    return min(hits, len(image.lo) - hits)


def weighted(goal: Objective, event: Event, weights: Array) -> Objective:
    """The goal of a probability, on a sample whose draws have these weights."""

    def log_odds(image: Interval) -> float:
        shares = _smoothed(_margins(event, image))
        return math.log(weights @ shares + 1 / _HUGE) - math.log(weights @ (1 - shares) + 1 / _HUGE)

    return Objective(log_odds, goal.direction)


def for_quantile(p: float) -> Goals:
    return _for_rising(lambda sign, y: _quantile(y, p if sign > 0 else 1 - p))


def for_mean() -> Goals:
    return _for_rising(lambda sign, y: float(y.mean()))


def for_shortfall(p: float, tail: int) -> Goals:
    """The mean of the outputs above the p quantile, or if `tail` is -1 of those below it."""
    share = 1 - p if tail > 0 else p

    def score(sign: int, y: Array) -> float:
        count = max(1, round(share * len(y)))
        return float(np.sort(y)[slice(-count, None) if sign == tail else slice(count)].mean())

    return _for_rising(score)


def for_variance() -> Goals:
    def squares(image: Interval, furthest: bool) -> float:
        image = image.map(_clipped)
        centre = float(np.mean(image.lo + image.hi)) / 2
        return float(np.var(offsets(image, centre, furthest=furthest)))

    return Objective(lambda image: -squares(image, False), 0), Objective(lambda image: squares(image, True), 0)


def _for_rising(statistic: Callable[[int, Array], float]) -> Goals:
    """For a statistic that rises with the outputs. At the lower end it gets the sign -1 and their negatives."""

    def goal(sign: int) -> Objective:
        return Objective(lambda image: statistic(sign, _clipped(image.signed(sign).hi)), sign)

    return goal(-1), goal(1)


def _clipped(values: Array) -> Array:
    return np.asarray(np.clip(values, -_HUGE, _HUGE))


def _window(rarer: float) -> int:
    """How many neighbours to smooth over: ever more in a larger sample, but an ever smaller share of it."""
    return int(rarer ** (2 / 3))


def _quantile(y: Array, p: float) -> float:
    y, rank = np.sort(y), min(int(p * len(y)), len(y) - 1)
    half = _window(min(rank, len(y) - 1 - rank)) // 2
    near = y[rank - half : rank + half + 1]
    if np.diff(near).all():
        return float(near.mean())
    # On an atom the quantile stands still. The mass beyond it shows the way to the next.
    return float(y[rank] + 1e-9 * (abs(y[rank]) or 1.0) * np.mean(y > y[rank]))


def _margins(event: Event, image: Interval) -> Array:
    """How far each output interval is from the event. It is at most 0 for those that meet it."""
    nearest = np.full(len(image.lo), _HUGE)
    for part in event.parts:
        gap = np.full(len(nearest), -_HUGE)
        for ray in part:
            edge = ray.cutoff + (_TIE if ray.closed else -_TIE) * abs(ray.cutoff)
            gap = np.maximum(gap, _clipped(image.signed(ray.sign).lo) - np.clip(edge, -_HUGE, _HUGE))
        nearest = np.minimum(nearest, gap)
    return nearest


def _log_odds(event: Event, image: Interval) -> float:
    """The logarithm of the odds that an output meets the event, carried on past what the sample can count."""
    margins = _margins(event, image)
    size, hits = len(margins), int(np.count_nonzero(margins <= 0))
    sign, rarer = (1, hits) if 2 * hits <= size else (-1, size - hits)
    fewest = min(_FEWEST_HITS, size // 8)
    if rarer < fewest:
        edge = fewest / 2  # below any smoothed count
        return sign * (math.log(edge / (size - edge)) - _remoteness(sign * margins, rarer, 2 * fewest))
    count = float(_smoothed(margins).sum())
    return math.log(count / (size - count))


def _smoothed(margins: Array) -> Array:
    """1 for an output that meets the event and 0 for one that does not, with a ramp over the nearest to its edge."""
    hits = margins <= 0
    rarer = min(int(hits.sum()), int((~hits).sum()))
    window = min(_window(rarer), rarer // 2)
    reach = np.partition(np.abs(margins), window)[window]
    return np.asarray(0.5 - np.clip(margins, -reach, reach) / (2 * reach) if reach > 1 / _HUGE else hits, float)


def _remoteness(margins: Array, hits: int, least: int) -> float:
    """How far the event lies beyond the tail of the margins, in units of the tail's own spread, on a log scale.

    That orders the members of any family of locations and scales as their probabilities do.
    """
    count = max(least, len(margins) // _TAIL)
    tail = np.partition(margins, count)[: count + 1]
    distance, spread = float(tail[-1]), float(np.mean(tail[-1] - tail))
    if distance <= 1e3 * _TIE * spread:  # an atom lies on the threshold, so there is only the count
        return 1 / (1 + hits)
    return math.log1p(distance / max(spread, 1 / _HUGE))
