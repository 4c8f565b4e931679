"""How much each slice adds to the output. It is only a guess, from which the LP of a diagram starts."""

import numpy as np

from evidence.geometry.diagrams.arithmetic import flow
from evidence.geometry.diagrams.tier import Tier
from evidence.rigorous.exact import Array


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
