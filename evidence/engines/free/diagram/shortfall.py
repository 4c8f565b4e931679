"""A first dual for a sum: each term weighs as much as it lies beyond its own quantile.

That proves the bound of the expected shortfall, which is attained if the tails can be mixed to a constant sum. For any
other model the `effects` of the inputs stand for terms. That is only a guess, and is checked like any other weights.
"""

from collections.abc import Sequence

import numpy as np

from evidence.engines.free.diagram.path_packing import PathPacking
from evidence.geometry.diagrams.arithmetic import flow
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.tier import Tier
from evidence.rigorous.exact import Array

_ROUNDS = 12
"""The level falls in each round, and mostly settles within a few."""


def effects(tier: Tier, sign: int) -> dict[int, Array]:
    """By level, the mean of the lower end of sign·Y under independence given each branch, up to a common scale."""
    diagram, masses = tier.end(sign).diagram, tier.layout.leaves.masses()
    reach, found = [np.ones(1)], {}
    for level, table in diagram.layers.items():
        reach.append(flow(table, masses[level], reach[-1]))
    offsets = diagram.numerators - diagram.numerators[0]
    onward = np.asarray(offsets / max(1, offsets[-1]), float)
    for (level, table), here in zip(reversed([*diagram.layers.items()]), reversed(reach[:-1]), strict=True):
        found[level], onward = onward[table] @ here, masses[level] @ onward[table]
    return found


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
