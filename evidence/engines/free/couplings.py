"""Attained values from the simplest real dependences: every input runs with one shared level, or against it.

It applies to any formula about whose dependence nothing is stated, and gives no bound. Usually one end of a probability
is 0 or 1, and one of these couplings shows that in some ten milliseconds. The directions are chosen in plain floats on
a few slices, by climbing from the best of many. Then each of some hundred cells is checked by enclosure, so the value
is attained whatever the search did.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.engines.engine import End, Engine, Finding, Step
from evidence.engines.free.attaining.cells import JointPart, reconsider, value_in
from evidence.engines.free.attaining.objective import FloatObjective, suits
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval, choose

Score = Callable[[Array, Array], Array]
"""Takes outputs, with a row for each coupling, and the masses of the slices. The lowest score is best."""

_SLICES = 600
"""So many cells lose a few thousandths of a probability, and are checked in milliseconds."""
_SKIP = 6
"""The search looks at one slice in so many."""
_FIRST_TRIED = 64
"""The random choices of directions to climb from: all of them, or nearly, for up to five inputs."""
_CLIMBS = 6
"""Each climb turns one input round. The best start is seldom further from a peak."""
_PROMISE = 0.016
"""It goes before every engine but those that are sharp at once."""
_INPUT_WORK = 600
"""Microseconds to slice one input."""
_OPERATION_WORK = 250
"""Microseconds for each operation of the formula, in all climbs and the check."""


class Couplings(Engine):
    def applies(self) -> bool:
        return suits(self.scope)

    def plausibility(self, event: Event) -> Iterator[Step]:
        if (ray := event.ray) is not None:
            yield self._step(ray.sign, by_mass(ray.cutoff), lambda cells: cells.plausibility(ray))

    def quantile(self, end: End) -> Iterator[Step]:
        yield self._step(end.sign, by_quantile(float(end.level)), lambda cells: cells.quantile(end))

    def _step(self, sign: int, score: Score, attained: Callable[[JointPart], Exact]) -> Step:
        def run() -> Finding:
            found = attained(best_coupling(FloatObjective(self.scope, sign), score).cells())
            return Finding(inner=lambda: found)

        formula = self.scope.formula
        assert formula is not None
        return Step(_INPUT_WORK * len(formula.names) + _OPERATION_WORK * len(formula.program.nodes), run, _PROMISE)


def by_mass(limit: float) -> Score:
    """For the most mass at or below a limit, and failing any, for the lowest output."""

    def score(outputs: Array, masses: Array) -> Array:
        # An output that only just gets there may fail on the slices that were skipped, and counts a little less.
        with np.errstate(over="ignore"):
            narrowly = outputs + np.abs(np.diff(outputs, append=outputs[:, -1:])) > limit
        share = (outputs <= limit) * (1 - 0.01 * narrowly)
        odds_against = np.log((1 - share) @ masses + 1e-300) - np.log(share @ masses + 1e-300)
        return np.where(share.any(axis=1), odds_against, 1e4 + np.argsort(np.argsort(outputs.min(axis=1))))

    return score


def by_quantile(level: float) -> Score:
    """For the lowest quantile at a level."""

    def score(outputs: Array, masses: Array) -> Array:
        order, rows = np.argsort(outputs, axis=1), np.arange(len(outputs))
        reached = np.minimum((np.cumsum(masses[order], axis=1) < level).sum(axis=1), len(masses) - 1)
        return np.asarray(outputs[rows, order[rows, reached]])

    return score


@dataclass(frozen=True)
class MonotoneCoupling:
    """Cell k takes slice k of the shared level, whose grid is its own mirror image. `values` are by input."""

    objective: FloatObjective
    grid: Grid
    against: Array
    inner: list[Interval]
    values: Array

    def cells(self) -> JointPart:
        order = np.arange(len(self.grid))
        slices = np.where(self.against[:, None], order[::-1], order)
        return JointPart.checked(self.objective, [self.grid] * len(slices), slices, self.inner, self.values)


def best_coupling(objective: FloatObjective, score: Score) -> MonotoneCoupling:
    half = Grid.graded(_SLICES).levels.lo
    half = half[half < 0.5]
    grid = Grid.of_levels(np.concatenate([half, [0.5], 1 - half]))
    inner = [value.slices(grid).inner for value in objective.inputs]
    wishes = _first_wishes(objective, inner)
    seen = np.unique(np.concatenate([skipped := np.arange(1, len(grid) // 2, _SKIP), len(grid) - 1 - skipped]))
    masses = np.diff(np.concatenate([[0], grid.levels.lo[(seen[:-1] + seen[1:] + 1) // 2], [1]]))
    values = np.array([value_in(x[seen], wish) for x, wish in zip(inner, wishes, strict=True)])
    against = _climbed(objective, values, lambda outputs: score(outputs, masses))
    inner = [choose(each, x[::-1], x) for x, each in zip(inner, against, strict=True)]
    wishes = np.repeat(wishes, len(grid), axis=1)
    values = np.array([value_in(x, wish) for x, wish in zip(inner, wishes, strict=True)])
    for i, x in enumerate(inner):
        reconsider(objective, i, x, wishes, values)
    return MonotoneCoupling(objective, grid, against, inner, values)


def falling(objective: FloatObjective, centres: Array, ends: Array) -> Array:
    """Whether the output falls as each input goes from one of its ends to the other, with the rest at their centres."""
    axes, probes = np.arange(len(centres)), np.tile(centres[:, None, None], (1, len(centres), 2))
    probes[axes, axes] = ends
    outputs = objective.output(probes)
    return np.asarray(outputs[:, 0] > outputs[:, 1])


def _first_wishes(objective: FloatObjective, inner: list[Interval]) -> Array:
    """For each input ∞ if the output falls with it, and otherwise −∞."""
    size = len(inner[0].lo)
    ends = np.array([value_in(x[size // 6 : -size // 6].hull(), np.array([-np.inf, np.inf])) for x in inner])
    return np.where(falling(objective, ends.mean(axis=1), ends), np.inf, -np.inf)[:, None]


def _climbed(objective: FloatObjective, values: Array, score: Callable[[Array], Array]) -> Array:
    """Which inputs run against the shared level. `values` are those of slices that mirror each other."""
    count, size = values.shape
    tried = objective.random.random((_FIRST_TRIED, count)) < 0.5
    # The second has all inputs lower the output together.
    tried[0], tried[1] = False, falling(objective, values[:, size // 2], values[:, [size // 4, -1 - size // 4]])
    for _ in range(_CLIMBS):
        outputs = objective.output([np.where(tried[:, i, None], x[::-1], x) for i, x in enumerate(values)])
        best = int(score(outputs).argmin())
        if not best and len(tried) == count + 1:
            break
        tried = tried[best] ^ np.eye(count + 1, count, -1, bool)
    return np.asarray(tried[0])
