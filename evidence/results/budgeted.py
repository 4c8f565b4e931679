"""The results of `independent` and `dependence_free` within a budget of runs, which is spent as questions come."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from evidence.core import deadline
from evidence.core.bounds import Bounds
from evidence.core.errors import EvidenceError
from evidence.core.events import Event
from evidence.core.numbers import count
from evidence.core.randomset import RandomSet
from evidence.engines.few_runs.doubts import Asked
from evidence.engines.few_runs.lattice import OnRuns
from evidence.engines.few_runs.spending import Aim, Budget, spend
from evidence.engines.scope import Scope
from evidence.geometry.table import Table
from evidence.problem.case import Case
from evidence.results.dependence_free import DependenceFree
from evidence.results.discretised import Discretised
from evidence.results.expectations import Expectations
from evidence.results.independent import Independent
from evidence.results.searched import posed
from evidence.search.search import Answer, Search
from evidence.simulators.blackbox import BlackBox

MOST_RUNS = 100_000
_WHOLE_OUTPUT = tuple(Fraction(p, 100) for p in (5, 25, 50, 75, 95))
"""The quantiles that runs aim at for a plot, a mean or anything else that has no threshold."""
_TIME_FOR_RUNS = 0.7
"""The share of a time limit after which no round is begun."""


def runs_setting(case: Case, runs: Any) -> dict[str, int]:
    """The budget as a setting, if one is given and the model is a simulator. A formula makes no runs."""
    if runs is None:
        return {}
    most = count(runs, "runs", most=MOST_RUNS)
    return {"runs": most} if isinstance(case.model, BlackBox) else {}


def spend_on(questions: Sequence[tuple[Budgeted, Sequence[Asked]]]) -> None:
    """Share one budget between the questions to several results, of any method and output of one problem."""
    if not questions:
        return
    limit = questions[0][0].settings.get("time_limit")
    with suppress(deadline.OutOfTimeError), deadline.limited(limit and _TIME_FOR_RUNS * float(limit)):
        spend([result.aim(asked or _WHOLE_OUTPUT) for result, asked in questions])


class Budgeted(Discretised):
    """Its `case` holds the simulator, and its `scope` only what the runs so far show of it."""

    def begin_with(self, scope: Scope) -> None:
        if scope.textbook:
            raise EvidenceError('runs= needs column generation; leave solver="linprog" out')
        self._budget, self._aimed_at = Budget(scope, self.settings["runs"]), set[Asked]()
        self._use_runs()

    def _use_runs(self) -> None:
        self._on_runs, self._seen = self._budget.scope(), self._state
        self.work_on(Search(self._on_runs))

    @property
    def _state(self) -> tuple[int, int]:
        return len(self._budget.model.runner.outcomes), self._budget.lattice.cells

    def aim(self, asked: Sequence[Asked]) -> Aim:
        """These questions as an aim for runs. They get no more when they are asked again."""
        self._aimed_at.update(asked)
        return Aim(self._budget, asked, self._is_met)

    def _is_met(self, scope: OnRuns, asked: Asked) -> bool:
        if not self._accuracy.asked:
            return False
        question = Search(scope).answer([posed(asked)], self._accuracy.more(False))[0].question
        return self._accuracy.is_met_by(question)

    def _prepare(self, asked: Sequence[Asked] = ()) -> None:
        """Spend what is left on new questions. The output as a whole gets runs only if nothing else has."""
        new = [each for each in asked if each not in self._aimed_at]
        if new or not (self._aimed_at or self._budget.spent_runs.points):
            spend_on([(self, new)])
        if self._seen != self._state:
            self._use_runs()

    def _asked(self, asked: Sequence[Event | Fraction]) -> list[Bounds]:
        self._prepare(asked)
        return super()._asked(asked)

    def roughly(self, asked: Event | Fraction) -> Bounds:
        return self._asked([asked])[0]

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        self._prepare()
        return super().quick_cdf(x)

    def _expectations(self) -> Expectations:
        self._prepare()
        return super()._expectations()

    def window(self) -> tuple[float, float]:
        self._prepare()
        return super().window()

    def random_set(self) -> RandomSet:
        self._prepare()
        return super().random_set()

    @cached_property
    def _summary(self) -> list[list[str]]:
        self._prepare()
        self._aimed_at.update(_WHOLE_OUTPUT)
        return super()._summary

    def _missed(self, answer: Answer) -> str | None:
        spent = not self._budget.left and not answer.out_of_time
        return self._accuracy.missed(answer, f"all {self._budget.runs:,} runs are spent" if spent else None)

    @property
    def notes(self) -> tuple[str, ...]:
        budget = self._budget
        spent = min(len(budget.spent_runs.points), budget.runs)
        return (*super().notes, f"{spent:,} of the budget of {budget.runs:,} model runs are spent.")


class BudgetedIndependent(Budgeted, Independent):
    def sibling(self, case: Case, n: Any) -> Independent:
        return BudgetedIndependent(case, self.settings | {"n": n})

    @property
    def _table(self) -> Table:
        self._prepare()
        return self._on_runs.table

    @property
    def _listed(self) -> RandomSet:
        """Not kept, since later runs narrow it."""
        image = self._table.images()
        return RandomSet(image.lo, image.hi, self._table.masses())


class BudgetedDependenceFree(Budgeted, DependenceFree):
    def sibling(self, case: Case, n: Any) -> DependenceFree:
        return BudgetedDependenceFree(case, self.settings | {"n": n})
