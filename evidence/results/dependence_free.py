"""The result under unknown dependence, whose answers have certificates."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.numbers import exact
from evidence.core.randomset import RandomSet
from evidence.engines.free.packing import staircase
from evidence.engines.resolution import FINE, SKETCH, Resolution
from evidence.engines.scope import Scope
from evidence.geometry.frontier import Frontier
from evidence.problem.case import Case
from evidence.proofs.certificate import Certificate
from evidence.proofs.proof import Proof
from evidence.results.discretised import Discretised
from evidence.rigorous.exact import decimal_above, decimal_below
from evidence.search.bracket import Pursuit
from evidence.search.proving import blunt_proof
from evidence.search.questions import Question


class DependenceFree(Discretised):
    def __init__(self, case: Case, settings: dict[str, Any]) -> None:
        scope = Scope.dependence_free(case, settings["n"], settings["exact"], settings["solver"] == "linprog")
        if scope.constraints and scope.textbook:
            raise EvidenceError("the textbook LP has no rows for partial knowledge; leave solver at its default")
        super().__init__(scope, "dependence_free", "dependence-free", settings)

    def sibling(self, case: Case, n: Any) -> DependenceFree:
        return DependenceFree(case, {"n": n, "exact": False, "solver": "columns"})

    def _staircase(self, resolution: Resolution) -> Frontier | None:
        """The frontier, if the model is monotone in two inputs about whose dependence nothing is known."""
        if len(self.scope.slicing.varying) != 2 or self.case.dependence:
            return None
        frontier = self.scope.layouts.for_half_lines(FINE if self.scope.settled else resolution)
        return frontier if isinstance(frontier, Frontier) and len(frontier.space.sliced) == 2 else None

    def _thinned(self, size: int) -> tuple[RandomSet, Grid]:
        with self.within_time_limit():
            with suppress(deadline.OutOfTimeError):
                if (found := self._on_staircase(size)) is not None:
                    return found
            return super()._thinned(size)

    def _on_staircase(self, size: int) -> tuple[RandomSet, Grid] | None:
        frontier = self._staircase(FINE if size <= 1000 else SKETCH)
        if frontier is None or size * max(frontier.space.shape) > 10**8:
            return None
        image = frontier.model.enclose(frontier.space.hull)
        grid = self._grid_for(size, self.scope.slicing.asked or np.isfinite([image.lo, image.hi]).all())
        return staircase.envelope(frontier, grid), grid

    def direct_random_set(self) -> RandomSet | None:
        frontier = self._staircase(SKETCH)
        found = None if frontier is None or max(frontier.space.shape) > 20_000 else self._on_staircase(4000)
        return None if found is None else found[0]

    def certify(self, question: Question, asked: Event | Fraction) -> Certificate | None:
        if self.scope.formula is None or not self.case.proved:
            return None
        lower, upper = question.bounds
        if not self.scope.exact and isinstance(asked, Event):
            lower, upper = exact(decimal_below(lower)), exact(decimal_above(upper))
        proofs = [self._proof(question, end) for end in question.ends]
        certificate = Certificate(self.case, asked, (lower, upper), proofs[0], proofs[1])
        return replace(certificate, fingerprint=certificate.digest())

    def _proof(self, question: Question, end: Pursuit) -> Proof:
        event = question.event_of(end)
        assert event is not None
        return blunt_proof(self.scope, self.search.engines, event) if end.proof is None else end.proof()
