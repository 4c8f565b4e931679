"""A second opinion on subset simulation, from importance sampling that does not follow the output.

Subset simulation goes where the output nears the event, so it can miss a region behind a cliff, a plateau or a steeper
slope. These samples are drawn far out in a few levels at a time, and find such a region if it has few inputs.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evidence.rigorous.exact import Array
from evidence.sampling.estimates import FEW_FAMILIES, Estimate, of_weights
from evidence.sampling.evaluation import Evaluated, OutOfRunsError

_SPREAD = 3.0
"""The standard deviation of a stretched score: one in twenty then passes a level of 1e-7."""
_STRETCHED = 3
"""How many scores of a sample are stretched, on average. More would make the weights too uneven."""
_FAR_ABOVE = 10
"""By Markov's inequality, an unbiased estimate is seldom this many times the truth, however few its hits."""


class ImportanceSampler:
    """Independent weighted samples, which may be drawn in several lots."""

    def __init__(
        self, evaluate: Callable[[Array], Evaluated], dimensions: int, risk: float, rng: np.random.Generator
    ) -> None:
        self._evaluate, self._dimensions, self._risk, self._rng = evaluate, dimensions, risk, rng
        self._credit = np.zeros((2, 0))
        self._lots = [Evaluated(np.zeros((dimensions, 0)), self._credit, self._credit)]

    def draw(self, size: int) -> None:
        """Evaluate `size` more, unless the budget does not pay for them."""
        if size < 1:
            return
        chance = min(0.75, _STRETCHED / self._dimensions)
        scores = self._rng.standard_normal((self._dimensions, size))
        scores[self._rng.random(scores.shape) < chance] *= _SPREAD
        stretched = math.log(chance / _SPREAD) + scores**2 * (1 - _SPREAD**-2) / 2
        weights = np.exp(-np.logaddexp(math.log(1 - chance), stretched).sum(axis=0))
        with suppress(OutOfRunsError):
            self._lots.append(self._evaluate(scores))
            self._credit = np.hstack([self._credit, self._lots[-1].credit * weights])

    def hits(self, end: int) -> Evaluated:
        return Evaluated.joined(self._lots)[self._credit[end] > 0]

    def estimate(self, end: int) -> Estimate | None:
        """None if none hit."""
        return of_weights(self._credit[end], self._risk)


def reconciled(staged: Estimate, weighted: Estimate | None) -> Estimate:
    """The estimate from the stages, unless importance sampling found more than it allows, or had more to go on."""
    if weighted is None:
        return staged
    top = staged.interval[1]
    if weighted.value > top and (weighted.interval[0] > staged.value or weighted.value > _FAR_ABOVE * top):
        doubt = "the stages missed a part of the event, which importance sampling found; there may be more"
        return replace(weighted, doubt=doubt)
    if staged.value > 0 and staged.families >= min(FEW_FAMILIES, weighted.families):
        return staged
    if weighted.interval[1] < staged.interval[0]:  # they missed what the stages found
        return staged
    # Importance sampling errs by missing its largest weights, so only its lower limit is taken on trust.
    doubt = "the stages had few hits or none, so the estimate comes from importance sampling"
    high = max(top, weighted.interval[1]) if weighted.value > top else top
    return replace(weighted, interval=(weighted.interval[0], high), doubt=doubt)
