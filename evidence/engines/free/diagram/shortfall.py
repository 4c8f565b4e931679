"""A first dual for a sum: each term weighs as much as it lies beyond its own quantile.

That proves the bound of the expected shortfall, which is attained if the tails can be mixed to a constant sum. For any
other model it is only a guess, and is checked like any other weights.
"""

from collections.abc import Sequence

import numpy as np

from evidence.engines.free.diagram.path_packing import PathPacking
from evidence.geometry.diagrams.diagram import Diagram
from evidence.rigorous.exact import Array

_ROUNDS = 12
"""The level falls in each round, and mostly settles within a few."""


def start(packing: PathPacking, terms: Sequence[Array], masses: Sequence[Array]) -> None:
    """Start an LP from the quantiles at the level of the bound itself, which is found by iteration."""
    level, best = 1.0, None
    for _ in range(_ROUNDS):
        tails = [_tail(values, own, level) for values, own in zip(terms, masses, strict=True)]
        y, odds = (np.concatenate(each) for each in zip(*tails, strict=True))
        bound = packing.bound_of(y)
        if bound <= level * (1 + 1e-9):
            best = y, odds
        if bound >= level * (1 - 1e-9):
            break
        level = bound
    if best:
        packing.start_from(*best)


def reach(diagram: Diagram, terms: Sequence[Array], masses: Sequence[Array], level: float) -> int:
    """About how many of the least values of a diagram have a plausibility below a level."""
    total, lightest = 0.0, np.zeros(1)
    for table, values, own in zip(diagram.layers.values(), terms, masses, strict=True):
        y, above = _tail(values, own, level)[0], lightest
        total, lightest = total + y @ own, np.full(table.max() + 1, np.inf)
        np.minimum.at(lightest, table.ravel(), np.add.outer(y, above).ravel())
    return int(np.count_nonzero(np.minimum.accumulate(lightest) * level > total * (1 + 1e-9)))


def _tail(values: Array, masses: Array, level: float) -> tuple[Array, Array]:
    """How far each value lies below the quantile at a level, and about how much of its mass does."""
    order = np.argsort(values, kind="stable")
    before = (np.cumsum(masses[order]) - masses[order])[np.argsort(order)]
    return np.maximum(values[before < level].max() - values, 0), np.clip(level - before, 1e-4 * level * masses, masses)
