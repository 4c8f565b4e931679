"""The CDF at many thresholds, for about the work of a dozen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from evidence.core import deadline
from evidence.rigorous.exact import Array
from evidence.search.overview import SIGNS, Overview, Thresholds, middles
from evidence.search.search import Answer
from evidence.search.stopping import Accuracy

MANY = 20
"""Up to so many thresholds are each a question of their own."""
_ROUND, _FEWEST, _LEAST_WORK = 4, 12, 1e6
"""Single questions go in rounds of the first. They end after the second, or once they have had this work if later."""
_QUESTION_OVERHEAD = 5000.0
_TIME_FOR_OUTLINES = 0.5
_MOST_MENDED = 60
"""If more than these are short of the default accuracy, a dozen answers help only where outlines are blunt."""
_NOTICEABLE, _LARGE_PART, _NEGLIGIBLE = 10, 0.3, 1e-5
"""A gap is blunt from so many times the default accuracy, this share of the probability, and this size."""

Ask = Callable[[Sequence[int]], Sequence[Answer]]
"""Puts the thresholds with these numbers as questions."""


def share_work(overview: Overview, x: Thresholds, accuracy: Accuracy, ask: Ask) -> None:
    """Draw the outlines, and then ask single thresholds where those fall short. The overview learns the answers."""
    with deadline.limited(_TIME_FOR_OUTLINES * deadline.left()):
        overview.draw(x, for_plot=False)
        overview.attained(x)
    asked, work = np.zeros(len(x.values), bool), 0.0

    def put(numbers: Sequence[int]) -> float:
        answers = ask(numbers)
        for k, answer in zip(numbers, answers, strict=True):
            overview.learn(x.rays[1].each[k], answer.question)
        asked[numbers] = True
        return sum(answer.question.spent + _QUESTION_OVERHEAD for answer in answers)

    if accuracy.asked:
        put(np.flatnonzero(_misses(overview, x, accuracy)).tolist())
        return
    # A time limit takes the place of the limit on work.
    while accuracy.time_limit or asked.sum() < _FEWEST or work < _LEAST_WORK:
        before, (gap, allowed) = overview.bounds(x), doubt(overview, x)
        if np.count_nonzero(gap > allowed) > _MOST_MENDED and not accuracy.time_limit:
            if overview.is_sketched:  # the sketches are already as near to each other as single answers would be
                return
            allowed = blunt_gap(*before, allowed)
        chosen = _spread_out(gap, allowed, asked)
        if not chosen or (asked.any() and deadline.left() < 0):
            return
        work += put(chosen)
        if not (np.abs(np.array(overview.bounds(x)) - before) > allowed).any():
            return  # the outlines were as good, and only not known to be


def doubt(overview: Overview, x: Thresholds) -> tuple[Array, Array]:
    """At each threshold, the gap of the end that is further from the default accuracy, and the gap that would do."""
    (first, allowed_first), (second, allowed_second) = (overview.gaps(x, sign, for_plot=False) for sign in SIGNS)
    is_first = first * allowed_second > second * allowed_first
    return np.where(is_first, first, second), np.where(is_first, allowed_first, allowed_second)


def blunt_gap(lower: Array, upper: Array, allowed: Array) -> Array:
    return np.asarray(
        np.maximum(np.maximum(_NOTICEABLE * allowed, _NEGLIGIBLE), _LARGE_PART * np.minimum(upper, 1 - lower))
    )


def _spread_out(gap: Array, allowed: Array, asked: Array) -> list[int]:
    """One round of thresholds, each in the middle of the worst stretch that those before it leave."""
    chosen, taken = list[int](), asked.copy()
    while len(chosen) < _ROUND and (found := middles(None, gap, allowed, taken)):
        chosen.append(found[0])
        taken[found[0]] = True
    return chosen


def _misses(overview: Overview, x: Thresholds, accuracy: Accuracy) -> Array:
    """Which thresholds are not yet within the tolerances, as `Probability.errors` measures them."""
    (lower, upper), (low, high) = overview.bounds(x), overview.attained(x)
    allowed = np.minimum(accuracy.tol or math.inf, accuracy.rtol * high if accuracy.rtol else math.inf)
    return np.asarray(np.maximum(low - lower, upper - high) > allowed)
