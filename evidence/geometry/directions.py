"""Which end of an imprecise input's cut gives the least output. Where that is proved, the cut need not be searched."""

from collections.abc import Sequence

from evidence.formulas import domain
from evidence.formulas.derivative import derivative
from evidence.formulas.node import Node
from evidence.ranges.bisection.proofs import is_defined, sign_of
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.intervals import Box

_BOXES = 4000
"""For each proof. There is one for each input, so each gets a fifth of what a proof of the domain does."""
_MOST_REPEATED = 5
"""A stage with more repeated inputs takes a second to search, and is no easier than the whole formula."""


def directions(formula: Formula, rewriter: Rewriter, core: Box, names: Sequence[str]) -> dict[str, int]:
    """1 or -1 if the formula is proved to rise or fall with an input throughout the core, and otherwise 0."""
    if not rewriter.is_defined:
        return {name: _by_slope(formula.root, name, core) for name in _without_say_in_domain(formula, core, names)}
    found = {name: _by_slope(rewriter.factored or formula.root, name, core) for name in names}
    # Stage by stage, each proof has fewer dimensions.
    if not all(found.values()) and max(len(stage.repeated) for stage in formula.stages) <= _MOST_REPEATED:
        staged = formula.directions(core)
        found = {name: sign or staged[name] or 0 for name, sign in found.items()}
    return found


def _by_slope(root: Node, name: str, core: Box) -> int:
    return sign_of(derivative(root, name), core, strict=False, most=_BOXES)


def _without_say_in_domain(formula: Formula, core: Box, names: Sequence[str]) -> list[str]:
    """The inputs that have no say in whether the formula is defined. In a condition, any input might."""
    if not formula.continuous:
        return []
    doubtful = [guard for guard in formula.guards if not is_defined(guard, core, _BOXES)]
    return [
        name for name in names if not any(name in each.uses for guard in doubtful for each in domain.guarded(guard))
    ]
