"""What `exact=True` needs of a problem."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from evidence.core.errors import EvidenceError
from evidence.problem.case import Case
from evidence.problem.slicing import Slicing
from evidence.ranges.formula import Formula

if TYPE_CHECKING:
    pass


def check_exact(case: Case, settings: dict[str, Any]) -> None:
    """What `exact=True` needs: a rational model, rational masses, and slices that are already settled."""
    model = case.model
    if not settings["exact"]:
        return
    if not isinstance(model, Formula) or model.irrational:
        uses = f"uses {', '.join(model.irrational)}" if isinstance(model, Formula) else "is a black box"
        raise EvidenceError(
            f"exact=True needs a rational model, but this one {uses}; leave exact out for true float bounds"
        )
    if settings["tol"] is not None or settings["rtol"] is not None:
        raise EvidenceError("exact=True works on fixed slices, so it cannot be combined with tol or rtol")
    if any(s.kind not in ("independent", "perfect", "opposite") for s in case.dependence):
        raise EvidenceError("exact=True takes independent, perfect and opposite dependence only")
    if open_ := Slicing(case, settings["n"], exact=True).open:
        name = next(iter(case.coupling.levels[open_[0]]))
        raise EvidenceError(f"exact=True needs finitely many focal elements, and {name} has not; slice it with n=")
