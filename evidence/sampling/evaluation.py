"""What a rare-event search learns from the model: how far each sample is from the event, within a budget of runs."""

import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from evidence.core.events import Event
from evidence.core.progress import Progress
from evidence.problem.case import Case
from evidence.rigorous.allowances.sampling import RANGE_ROUNDING
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY
from evidence.sampling.designs import Design, inside
from evidence.sampling.draws import Draws
from evidence.sampling.sample import Sample
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.runner import Runner

BELIEF, PLAUSIBILITY = 0, 1
"""The two ends, as rows of `Evaluated`."""
_MARGIN = 0.85
"""Where samples differ in their cost, only this share of the runs is promised, since a batch that overruns is lost."""


class OutOfRunsError(Exception):
    """The next batch would pass the budget, so it was not run."""


@dataclass(frozen=True, eq=False)
class _GivenScores(Draws):
    """Draws whose independent levels are given as standard normal scores."""

    scores: Array = field(kw_only=True)

    def _drawn(self) -> Iterator[Array]:
        from scipy.special import ndtr

        yield self._coupled(inside(ndtr(self.scores)), {})


class _BudgetedRunner(Runner):
    """Stands before a simulator's runner, and refuses a batch that would pass the budget.

    A run that the journal already holds is charged too, so that a resumed study takes the same way.
    """

    def __init__(self, runner: Runner, budget: int) -> None:
        super().__init__(runner.simulator, runner.tolerant)
        self._inner, self._budget, self._turn = runner, budget, threading.Lock()
        self.charged = 0

    def values(self, points: Array, executor: Executor | None, progress: Progress) -> Array:
        cost = len(np.unique(points, axis=0))
        with self._turn:
            if self.charged + cost > self._budget:
                self.charged = self._budget  # so that the count does not depend on the order of threads
                raise OutOfRunsError
            self.charged += cost
        return self._inner.values(points, executor, progress)


@dataclass(frozen=True)
class Evaluated:
    """Samples, a column each. `gap` and `credit` have a row for each end."""

    scores: Array
    gap: Array
    """How far the image is from lying inside the event, and from meeting it; below 0 where it does."""
    credit: Array
    """What the sample counts for: 0 for a miss, 1 for a hit, and 1/k if it meets k intervals of the event."""

    @property
    def distance(self) -> Array:
        """The gap, but −∞ for a hit, so that every region of small distances holds the event, ties included."""
        return np.where(self.credit > 0, -np.inf, self.gap)

    def __len__(self) -> int:
        return int(self.scores.shape[1])

    def __getitem__(self, which: Array) -> "Evaluated":
        return Evaluated(self.scores[:, which], self.gap[:, which], self.credit[:, which])

    @staticmethod
    def joined(lots: list["Evaluated"]) -> "Evaluated":
        columns = zip(*((lot.scores, lot.gap, lot.credit) for lot in lots), strict=True)
        return Evaluated(*map(np.hstack, columns))


class Evaluator:
    """Runs the model on batches of normal scores, and keeps the account. For a formula, one sample is one run."""

    def __init__(self, case: Case, event: Event, budget: int) -> None:
        self.budget, self.parts = budget, [Event.of([rays]) for rays in event.parts]
        self._case, self._runner = case, None
        if isinstance(model := case.model, BlackBox):
            self._runner = _BudgetedRunner(model.runner, budget)
            self._case = replace(case, models={case.outputs[0]: replace(model, runner=self._runner)})
        copulas = sum(block.copula is not None for block in case.coupling.stated())
        self.dimensions = len(case.coupling.levels) + 2 * copulas
        self.samples = 0
        self.saw_width = self.saw_unbounded = False
        self.hits = self.doubtful = 0
        """The samples that met the event, and those whose verdict rests on an unfinished search for a range."""

    @property
    def runs(self) -> int:
        return self.samples if self._runner is None else self._runner.charged

    @property
    def affordable(self) -> int:
        """How many more samples the budget pays for, at their cost so far."""
        spent = max(self.runs, self.samples)
        samples = (self.budget - spent) * max(1, self.samples) // max(1, spent)
        return int(_MARGIN * samples) if spent % max(1, self.samples) else samples

    def __call__(self, scores: Array, part: Event) -> Evaluated:
        """Evaluate samples against `part`, which is one interval of the event."""
        size = scores.shape[1]
        if self.samples + size > self.budget:
            raise OutOfRunsError
        sample = Sample(self._case, _GivenScores(self._case, Design("plain", False), 0, (size,), scores=scores))
        image = sample.image
        self.samples += size
        self._case.progress("rare event", self.runs, self.budget)
        meets = sample.meets(part)
        credit = np.zeros((2, size))
        if meets.any():
            leaves = sample.meets(~part)
            others = sum(sample.meets(other) for other in self.parts if other != part)
            credit[BELIEF], credit[PLAUSIBILITY] = meets & ~leaves, meets / (1 + others)
            sure = sample.surely_meets(part, meets) & (sample.surely_meets(~part, leaves) == leaves)
            self.hits += int(meets.sum())
            self.doubtful += int((meets & ~sure).sum())
        self._look_at(image)
        return Evaluated(scores, _gaps(image, part), credit)

    def _look_at(self, image: Interval) -> None:
        self.saw_unbounded |= bool(np.any((image.lo == -np.inf) & (image.hi == np.inf)))
        with np.errstate(invalid="ignore", over="ignore"):
            size = np.nan_to_num(np.minimum(np.abs(image.lo), np.abs(image.hi)), posinf=0.0)
            self.saw_width |= bool(np.any(image.hi - image.lo > RANGE_ROUNDING * (size + size.mean()) + TINY))


def _gaps(image: Interval, part: Event) -> Array:
    """For each end, a number that falls as the image nears one interval: its far end counts, then its near end."""
    gap = np.full((2, len(image.lo)), -np.finfo(float).max)
    with np.errstate(over="ignore", invalid="ignore"):
        for ray in part.parts[0]:
            signed = image.signed(ray.sign)
            gap = np.fmax(gap, np.array([signed.hi, signed.lo]) - ray.cutoff)
    return gap
