"""Spending a budget in rounds. Each makes one batch of runs, and refines the lattice for the next.

A round depends only on the questions and on the outputs of the rounds before it: not on the workers, on the size of
the budget, or on what else a journal holds. So a study that is started again asks for the same runs, and finds them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from evidence.core import deadline
from evidence.core.errors import UnsuitedError, listed
from evidence.core.grid import Grid
from evidence.engines.few_runs.choice import Choice, first_runs
from evidence.engines.few_runs.doubts import Asked, Doubts
from evidence.engines.few_runs.lattice import OnRuns, RunLattice
from evidence.engines.scope import Scope
from evidence.rigorous.exact import Array
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.inferred import Inferred
from evidence.simulators.simulator import Point

_BATCH_SHARE = 4
"""A batch has one run for so many that are made, since the runs of one batch learn nothing from each other."""
_LEAST_BATCH = 16
"""Enough to keep some workers busy."""
_MOST_BATCH = 400
"""Choosing a larger one would take longer than another round."""
_CELLS_BY_RUNS = 4
"""The lattice may have this many cells for the square of the runs: enough to be finer than they can settle."""
_MOST_IDLE_ROUNDS = 10
"""Spending ends after this many rounds in a row that find hardly any run worth making."""
_MOST_OTHERS = 10_000
"""The most runs from outside the budget that the bounds use. Each is compared with all the rest."""


class Budget:
    """The runs of one output under one method. All that have the same simulator draw on one budget."""

    def __init__(self, scope: Scope, runs: int) -> None:
        model = scope.model
        assert isinstance(model, BlackBox)
        if undeclared := [name for name in model.names if name not in {*model.directions, *model.steady}]:
            raise UnsuitedError(
                f"runs= needs a model that is declared monotone in every input, and {listed(undeclared)} "
                f"{'is' if len(undeclared) == 1 else 'are'} not, so no run says anything about other points. Declare "
                'it with monotone=; or leave runs out, and limit an estimate with n= and search="corners"'
            )
        self.runs, self.model, self.spent_runs, self.lattice = (
            runs,
            model,
            model.spent_runs,
            RunLattice(scope, model.spent_runs),
        )
        whole = (scope.case.inputs[name].slices(Grid.equal(1), nominal=True).outer for name in model.names)
        self._ranges = [(float(x.lo[0]), float(x.hi[0])) for x in whole]

    @property
    def left(self) -> int:
        return max(0, self.runs - len(self.spent_runs.points))

    def outputs(self, points: Sequence[Point]) -> tuple[Array, Array]:
        """The points as rows, and the output at each. Those that are not known yet are run."""
        rows = np.array(points, float).reshape(len(points), len(self.model.names))
        return rows, self.model.run(rows, self.model.progress) if len(rows) else np.zeros(0)

    def scope(self) -> OnRuns:
        """The problem as the runs show it. Those that other methods made, or that a journal holds, count too."""
        runner = self.model.runner
        known = [p for p, outcome in runner.outcomes.items() if runner.tolerant or not isinstance(outcome, str)]
        own = set(self.spent_runs.points)
        others = (point for point in known if point not in own and self._is_possible(point))
        points = [*sorted(own.intersection(known)), *islice(others, _MOST_OTHERS)]
        model = Inferred(self.model, *self.outputs(points))
        model.check()
        return self.lattice.scope(model)

    def _is_possible(self, point: Point) -> bool:
        """A journal may hold runs from other inputs. Nothing is declared of the model beyond the present ones."""
        return all(low <= x <= high for x, (low, high) in zip(point, self._ranges, strict=True))


@dataclass(frozen=True)
class Aim:
    """The questions put to one method about one output."""

    budget: Budget
    asked: Sequence[Asked]
    is_met: Callable[[OnRuns, Asked], bool]
    """Whether a question is answered as closely as the user wants."""


def spend(aims: Sequence[Aim]) -> None:
    """Make runs until the budget is gone, or no run would help."""
    budget = aims[0].budget
    spent_runs = budget.spent_runs
    if not spent_runs.points:
        scope = budget.lattice.scope(Inferred(budget.model, *budget.outputs([])))
        _run(aims, first_runs(scope, _LEAST_BATCH, np.random.default_rng(0)))
    elif budget.left:
        _check(aims, 0)
    idle = 0
    while idle < _MOST_IDLE_ROUNDS and (budget.left or any(_is_coarse(aim.budget) for aim in aims)):
        deadline.check()
        count = min(_MOST_BATCH, max(_LEAST_BATCH, len(spent_runs.points) // _BATCH_SHARE))
        choices = [_choices(aim, count) for aim in aims]
        batch = _batch([each for own in choices for each in own], count, spent_runs.points) if budget.left else []
        _run(aims, batch)
        idle = 0 if len(batch) >= count // _LEAST_BATCH else idle + 1
        if not _refine(aims, choices, count, stuck=len(batch) < count and budget.left > 0) and not batch:
            break


def _cells_due(budget: Budget) -> int:
    return min(budget.lattice.most_cells, _CELLS_BY_RUNS * len(budget.spent_runs.points) ** 2)


def _is_coarse(budget: Budget) -> bool:
    """Whether the lattice is far too coarse for the runs, as it is if they were chosen on another."""
    return 8 * budget.lattice.cells < _cells_due(budget)


def _run(aims: Sequence[Aim], batch: Sequence[Point]) -> None:
    budget = aims[0].budget
    batch, before = batch[: budget.left], len(budget.spent_runs.points)
    budget.spent_runs.points.extend(batch)  # first, so that a batch that is interrupted still counts
    _check(aims, before)


def _check(aims: Sequence[Aim], start: int) -> None:
    """Make any chosen run that is not made yet, and hold those from `start` on to the declared directions."""
    for budget in (aim.budget for aim in aims):
        Inferred(budget.model, *budget.outputs(budget.spent_runs.points)).check(start)


def _choices(aim: Aim, count: int) -> list[Choice]:
    budget = aim.budget
    points, values = budget.outputs(budget.spent_runs.points)
    failed = np.isnan(values)
    # No run can mend a cell that holds a failed one, so such cells are not put in doubt here.
    scope = budget.lattice.scope(Inferred(budget.model, points[~failed], values[~failed]))
    doubts, rng = Doubts(scope), np.random.default_rng(len(points))
    wanting = (asked for asked in aim.asked if not aim.is_met(scope, asked))
    return [Choice(doubt, points[failed], count, rng) for asked in wanting for doubt in doubts.of(asked)]


def _batch(choices: Sequence[Choice], count: int, made: Sequence[Point]) -> list[Point]:
    proposals = sorted((each for choice in choices for each in choice.proposals()), key=lambda each: -each.gain)
    known = set(made)
    return [point for point in dict.fromkeys(each.point for each in proposals) if point not in known][:count]


def _refine(aims: Sequence[Aim], choices: Sequence[Sequence[Choice]], count: int, stuck: bool) -> bool:
    """Whether any lattice grew. One that is `stuck` had too few runs worth making, and may grow early."""
    sharing: dict[Hashable, tuple[Budget, list[Choice]]] = {}
    for aim, own in zip(aims, choices, strict=True):
        sharing.setdefault(aim.budget.lattice.key, (aim.budget, []))[1].extend(own)
    grown = False
    for budget, own in (each for each in sharing.values() if each[1]):
        losses = [np.sum(level, axis=0) for level in zip(*(choice.losses() for choice in own), strict=True)]
        grown |= budget.lattice.refine(losses, max(_cells_due(budget), 3 * budget.lattice.cells * stuck), count)
    return grown
