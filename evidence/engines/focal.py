"""When the two engines for inputs with few focal elements apply."""

import math

from evidence.engines.scope import Scope
from evidence.geometry.diagrams.tiers import MOST_SLICES, SMALL_TABLE, DiagramTiers
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.scipy.discrete import Discrete

_HOPELESS = 0.45
_DISCRETE_SLICES = 200
"""Enough for a SciPy distribution of 100 values: a slice for each, and a sliver around each jump."""


def tiers_of(scope: Scope, most_slices: int = MOST_SLICES) -> DiagramTiers | None:
    """The diagrams of a formula whose inputs have few focal elements each, but too many cells together."""
    formula = scope.formula
    if formula is None or scope.slicing.asked or scope.textbook or scope.constraints:
        return None
    if not all(_has_few_elements(scope.case.inputs[name], most_slices) for name in formula.names):
        return None
    grids = scope.slicing.grids(_DISCRETE_SLICES)
    sizes = [math.prod(len(grids[level]) for level, _ in block.places) for block in scope.blocks]
    if sum(sizes) > most_slices or math.prod(sizes) <= SMALL_TABLE:
        return None
    return DiagramTiers.of(scope.space(grids))


def first_work(tiers: DiagramTiers, signs: set[int], most: float) -> float:
    """The work for a first step: less than the `most` if the values are too many for an exact answer to be likely."""
    first = tiers.tiers[0]
    signs = set(filter(first.has, signs))
    crowded = (len(first.end(sign).diagram.numerators) > first.most_values / 4 for sign in signs)
    hopeless = any(first.end(sign).rounded and not tiers.outgrown(first, sign) for sign in signs) and any(crowded)
    return most * _HOPELESS if hopeless else most


def _has_few_elements(value: Input, most: int) -> bool:
    if isinstance(value, Focal):
        return value.symbols is None and len(value) <= most
    return isinstance(value, Discrete) and math.isfinite(value.support.hi - value.support.lo)
