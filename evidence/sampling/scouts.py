"""A second opinion on subset simulation, from importance sampling that does not follow the output.

A descent goes where the output nears the event, so it can miss a region behind a cliff, a plateau or a steeper
slope. Scouts are drawn far out in a few levels at a time, and find such a region if it depends on few inputs.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evidence.rigorous.exact import Array
from evidence.sampling.judging import Judged, OutOfRunsError
from evidence.sampling.lineage import FEW_FAMILIES, Estimate, of_weights

_SPREAD = 3.0
"""The standard deviation of a stretched score: one in twenty then passes a level of 1e-7."""
_STRETCHED = 3
"""How many scores of a scout are stretched, on average. More would make the weights too uneven."""
_FAR_ABOVE = 10
"""By Markov's inequality, an unbiased estimate is seldom this many times the truth, however few its hits."""


class Scouts:
    """Independent weighted samples, which may be sent in several lots."""

    def __init__(
        self, judge: Callable[[Array], Judged], dimensions: int, risk: float, rng: np.random.Generator
    ) -> None:
        self._judge, self._dimensions, self._risk, self._rng = judge, dimensions, risk, rng
        self._credit = np.zeros((2, 0))
        self._lots = [Judged(np.zeros((dimensions, 0)), self._credit, self._credit)]

    def send(self, size: int) -> None:
        """Judge `size` more, unless the budget does not pay for them."""
        if size < 1:
            return
        chance = min(0.75, _STRETCHED / self._dimensions)
        scores = self._rng.standard_normal((self._dimensions, size))
        scores[self._rng.random(scores.shape) < chance] *= _SPREAD
        stretched = math.log(chance / _SPREAD) + scores**2 * (1 - _SPREAD**-2) / 2
        weights = np.exp(-np.logaddexp(math.log(1 - chance), stretched).sum(axis=0))
        with suppress(OutOfRunsError):
            self._lots.append(self._judge(scores))
            self._credit = np.hstack([self._credit, self._lots[-1].credit * weights])

    def hits(self, end: int) -> Judged:
        return Judged.joined(self._lots)[self._credit[end] > 0]

    def estimate(self, end: int) -> Estimate | None:
        """None if no scout hit."""
        return of_weights(self._credit[end], self._risk)


def reconciled(descent: Estimate, scouts: Estimate | None) -> Estimate:
    """The descent's estimate, unless importance sampling found more than it allows, or had more to go on."""
    if scouts is None:
        return descent
    top = descent.interval[1]
    if scouts.value > top and (scouts.interval[0] > descent.value or scouts.value > _FAR_ABOVE * top):
        doubt = "the stages missed a part of the event, which importance sampling found; there may be more"
        return replace(scouts, doubt=doubt)
    if descent.value > 0 and descent.families >= min(FEW_FAMILIES, scouts.families):
        return descent
    if scouts.interval[1] < descent.interval[0]:  # they missed what the descent found
        return descent
    # Importance sampling errs by missing its largest weights, so only its lower limit is taken on trust.
    doubt = "the stages had few hits or none, so the estimate comes from importance sampling"
    high = max(top, scouts.interval[1]) if scouts.value > top else top
    return replace(scouts, interval=(scouts.interval[0], high), doubt=doubt)
