"""Subset simulation (Au and Beck): a small probability as a product of shares that are not small.

Each stage keeps the samples nearest to the event, and Markov chains from them fill the region that they mark out.
The belief's region lies inside the plausibility's, so one run of stages passes the second and goes on to the first.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evidence.rigorous.exact import Array
from evidence.sampling.confidence import clopper_pearson
from evidence.sampling.estimates import FEW_FAMILIES, Estimate, of_families
from evidence.sampling.evaluation import Evaluated, OutOfRunsError

_STEPS = 5
"""Moves of each chain in a stage. Each move of all chains is one batch of runs."""
_SHARE = 1 / (_STEPS + 1)
"""The share that a stage keeps, so that chains refill it."""
_ACCEPTED = 0.4
"""The share of moves to accept, at which chains mix about best."""
FEWEST = 60
"""Samples in the smallest stage, which then has ten chains or more."""
_MOST_STAGES = 10
"""The budget that is left is never spread over more stages, since the guess of their number is rough."""
_COMMON = 0.02
"""Above this probability plain sampling is as good."""
_SURVIVORS = 30
"""A stage on a plateau is enlarged until this many of its samples lie beyond."""
_UNSEEN = 1e-6
"""With no hint, the event is taken to be at least this rare."""
_GOOD_HINT = 3
"""A hint from this many effective hits is seldom wrong by a whole stage."""
_FLOOR = 1e-14
"""Levels near 1 are 1e-16 apart, so rarer regions cannot be sampled faithfully."""


class SubsetSimulation:
    """A population of samples in a region that holds the event, and the estimated probability of that region.

    A sample's family is the independent draw of the first stage that it descends from.
    """

    def __init__(
        self, evaluate: Callable[[Array], Evaluated], dimensions: int, size: int, risk: float, rng: np.random.Generator
    ) -> None:
        self._evaluate, self._risk, self._rng = evaluate, risk, rng
        self.population = evaluate(rng.standard_normal((dimensions, size)))
        self._family = np.arange(size)
        self._limits = np.full(2, np.inf)
        """The region: each end's distance is at most its limit."""
        self._probability, self._ceiling, self._stride = 1.0, 1.0, 0.8
        self._hint: Estimate | None = None

    @property
    def _is_plain(self) -> bool:
        return self._probability == 1

    def reach(self, end: int, left: Callable[[], int], hint: Estimate | None) -> Estimate:
        """Descend until one end's hits are common.

        `left` tells how many more samples may be evaluated, and a `hint` of the answer helps to share them out.
        """
        self._hint = hint
        with suppress(OutOfRunsError):
            while self._advance(end, left()):
                pass
        return self._estimate(end)

    def _advance(self, end: int, left: int) -> bool:
        """Do one stage, and tell whether to go on."""
        hits = np.mean(self.population.credit[end] > 0)
        if self._is_plain and hits >= _COMMON and left > 0:
            self._enlarge(left)
            return False
        if hits >= _SHARE or left < FEWEST or self._probability < _FLOOR:
            return False
        distance = self.population.distance[end]
        edge = float(np.quantile(distance, _SHARE, method="higher"))
        beyond = np.count_nonzero(distance < edge)
        if beyond >= min(_SURVIVORS, _SHARE * len(distance) / 2):
            self._narrow(end, math.nextafter(edge, -math.inf), left)
        elif np.mean(distance <= edge) <= 0.5:  # an atom, which is worth a stage of its own
            self._narrow(end, edge, left)
        elif 2 * len(distance) <= left:  # a plateau, which only more samples can cross
            self._enlarge(len(distance))
        elif beyond > hits * len(distance):
            self._narrow(end, math.nextafter(edge, -math.inf), left)
        else:
            return False
        return True

    def _enlarge(self, size: int) -> None:
        if self._is_plain:
            more = self._evaluate(self._rng.standard_normal((len(self.population.scores), size)))
            family = len(self._family) + np.arange(size)
        else:
            more, family = self._chains(np.arange(len(self.population)), self._limits, size)
        self.population, self._family = Evaluated.joined([self.population, more]), np.append(self._family, family)

    def _narrow(self, end: int, limit: float, left: int) -> None:
        """Go on to the region where this end's distance is at most `limit`."""
        distance, limits = self.population.distance[end], self._limits.copy()
        kept, limits[end] = distance <= limit, limit
        region = self._measured(kept * 1.0)
        size = max(FEWEST, int(left / self._stages_left(distance, limit, region.value)))
        ceiling = min(self._ceiling, self._estimate(end).interval[1] if self._is_plain else 1.0, region.interval[1])
        self.population, self._family = self._chains(np.flatnonzero(kept), limits, size)
        self._limits, self._probability, self._ceiling = limits, region.value, ceiling

    def _stages_left(self, distance: Array, limit: float, probability: float) -> float:
        """A guess, which only shares out the budget. Without a good hint it errs on the side of more stages."""
        hint = self._hint
        depth = math.log(probability / (_UNSEEN if hint is None else hint.value))
        if hint is None or hint.families < _GOOD_HINT or depth < 0:
            depth = max(depth, self._extrapolated_depth(distance, limit, probability))
        return min(_MOST_STAGES, max(1, depth / -math.log(_SHARE)) + 0.5)

    def _extrapolated_depth(self, distance: Array, limit: float, probability: float) -> float:
        """The logarithm of how much rarer the event is than the region, if the reliability index is linear."""
        from scipy.special import log_ndtr, ndtri

        step = float(np.quantile(distance, 0.5, method="higher")) - limit
        here, before = float(ndtri(probability)), float(ndtri(self._probability / 2))
        if not (0 < step < math.inf and here < before and limit < 1e9 * step):
            return math.log(probability / _FLOOR) / 2
        return math.log(probability) - float(log_ndtr(here - (before - here) * max(limit, 0) / step))

    def _chains(self, starts: Array, limits: Array, size: int) -> tuple[Evaluated, Array]:
        """About `size` new samples within `limits`, after those that they start from, and the family of each.

        A move is preconditioned Crank–Nicolson's, which keeps the normal law in any number of dimensions.
        """
        starts = np.resize(self._rng.permutation(starts), size // _STEPS)
        states, own = [self.population[starts]], np.arange(len(starts))
        for _ in range(_STEPS):
            now = states[-1]
            noise = self._rng.standard_normal(now.scores.shape)
            tried = self._evaluate(math.sqrt(1 - self._stride**2) * now.scores + self._stride * noise)
            accepted = np.all(tried.distance <= limits[:, None], axis=0)
            states.append(Evaluated.joined([now, tried])[own + len(own) * accepted])
            self._stride = min(1.0, self._stride * math.exp(accepted.mean() - _ACCEPTED))
        return Evaluated.joined(states), np.tile(self._family[starts], len(states))

    def _measured(self, credit: Array) -> Estimate:
        """The probability of what the samples with credit stand for. Unless they are plain, there must be some."""
        value = self._probability * float(credit.mean())
        if self._is_plain:
            return Estimate(value, clopper_pearson(float(credit.sum()), len(credit), self._risk))
        return of_families(value, np.bincount(self._family, credit), self._risk)

    def _estimate(self, end: int) -> Estimate:
        credit = self.population.credit[end]
        if self._is_plain:
            return self._measured(credit)
        if not credit.any():
            return Estimate(0.0, (0.0, self._ceiling), 0, "no sample reached it")
        found = self._measured(credit)
        found = replace(found, interval=(found.interval[0], max(found.value, min(found.interval[1], self._ceiling))))
        if found.families < FEW_FAMILIES:
            return replace(found, doubt=f"its hits descend from fewer than {FEW_FAMILIES} independent draws, in effect")
        return found
