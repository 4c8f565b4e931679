"""How much mass lies where a formula may be undefined."""

from collections.abc import Sequence
from dataclasses import replace

from evidence.core import deadline
from evidence.core.errors import UnsuitedError
from evidence.core.events import at_least
from evidence.engines.scope import Scope
from evidence.geometry.trimming import trimmed_box
from evidence.geometry.undefined import Undefined, indicators
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.exact import decimal_above
from evidence.search.loop import open_first
from evidence.search.questions import Probability
from evidence.search.search import Search

_TRIMS = (0.0, 1e-12, 1e-9, 1e-7, 1e-6, 1e-5, 1e-3)
_NEGLIGIBLE = 1e-10
_FEW_INPUTS = 3
"""A table of up to this many inputs is fine enough to weigh the cells that are in doubt."""


def undefined_mass(scope: Scope) -> float:
    """An upper bound. It raises `OutOfTimeError` rather than give one that a deadline has spoiled."""
    formula = scope.formula
    if formula is None or formula.defined:
        return 0.0
    # For many inputs one proof in floats is quicker than an exact look at each root and divisor.
    if len(formula.names) > _FEW_INPUTS and not _outside_a_safe_box(scope, formula, _TRIMS[:1]):
        return 0.0
    parts = indicators(formula, {name: value.support for name, value in scope.case.inputs.items()})
    by_proof = _outside_a_safe_box(scope, formula) if any(len(each.names) > _FEW_INPUTS for each in parts) else 1.0
    if by_proof <= _NEGLIGIBLE:
        return by_proof
    mass = min(by_proof, sum(_on_cells(scope, each) for each in parts))
    return mass if mass <= _NEGLIGIBLE or by_proof < 1 else min(mass, _outside_a_safe_box(scope, formula))


def _outside_a_safe_box(scope: Scope, formula: Formula, trims: Sequence[float] = _TRIMS) -> float:
    """The mass, under any dependence, of the thinnest tails without which the formula is proved to be defined."""
    inputs = {name: scope.case.inputs[name] for name in formula.names}
    # With `n` it is the cells that count, and no cell lies inside a trimmed box.
    for trim in trims[:1] if scope.slicing.asked else trims:
        core, outside = trimmed_box(inputs, trim)
        if Rewriter(formula.root, core).is_defined:
            return min(1.0, outside)
    return 1.0


def _on_cells(scope: Scope, indicator: Undefined) -> float:
    case = replace(scope.case, models={"undefined": indicator})
    try:
        own = (
            Scope.dependence_free(case.varied(dependence=[]), scope.n)
            if scope.free
            else Scope.independent(case, scope.n)
        )
        question = Probability(own, Search(own).engines, at_least(1))
    except UnsuitedError:
        return 1.0
    question.ends[0].drop()
    open_first(question)
    deadline.check()
    return decimal_above(question.ends[1].outer)
