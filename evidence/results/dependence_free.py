"""The result under unknown dependence, whose answers have certificates."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError
from evidence.core.events import Event
from evidence.core.numbers import exact
from evidence.engines.scope import Scope
from evidence.problem.case import Case
from evidence.proofs.certificate import Certificate
from evidence.proofs.proof import Proof
from evidence.results.discretised import Discretised
from evidence.rigorous.exact import decimal_above, decimal_below
from evidence.search.bracket import Bracket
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

    def certify(self, question: Question, asked: Event | Fraction) -> Certificate | None:
        if self.scope.formula is None or not self.case.proved:
            return None
        lower, upper = question.bounds
        if not self.scope.exact and isinstance(asked, Event):
            lower, upper = exact(decimal_below(lower)), exact(decimal_above(upper))
        proofs = [self._proof(question, end) for end in question.ends]
        certificate = Certificate(self.case, asked, (lower, upper), proofs[0], proofs[1])
        return replace(certificate, fingerprint=certificate.digest())

    def _proof(self, question: Question, end: Bracket) -> Proof:
        event = question.event_of(end)
        assert event is not None
        return blunt_proof(self.scope, self.search.engines, event) if end.proof is None else end.proof()
