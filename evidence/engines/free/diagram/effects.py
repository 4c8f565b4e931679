"""How much each slice adds to the output. It is only a guess, from which the LP of a diagram starts."""

import numpy as np

from evidence.geometry.diagrams.arithmetic import flow
from evidence.geometry.diagrams.tier import Tier
from evidence.geometry.terms import additive
from evidence.rigorous.exact import Array


def effects(tier: Tier, sign: int) -> dict[int, Array]:
    """By level, a value for each branch. Their sum tends to be low where the lower end of sign·Y is."""
    means, terms = _conditional_means(tier, sign), _terms(tier)
    if terms is None:
        return means
    # The terms are exact, where the means feel the rounding of the diagram. The means tell which way the model runs.
    agreement = sum(np.cov(terms[level][0], mean)[0, 1] for level, mean in means.items())
    return {level: lowest if agreement > 0 else -highest for level, (lowest, highest) in terms.items()}


def _conditional_means(tier: Tier, sign: int) -> dict[int, Array]:
    """The mean under independence given each branch, up to a common scale."""
    diagram, masses = tier.end(sign).diagram, tier.layout.leaves.masses()
    reach, found = [np.ones(1)], {}
    for level, table in diagram.layers.items():
        reach.append(flow(table, masses[level], reach[-1]))
    offsets = diagram.numerators - diagram.numerators[0]
    onward = np.asarray(offsets / max(1, offsets[-1]), float)
    for (level, table), here in zip(reversed([*diagram.layers.items()]), reversed(reach[:-1]), strict=True):
        found[level], onward = onward[table] @ here, masses[level] @ onward[table]
    return found


def _terms(tier: Tier) -> dict[int, Array] | None:
    """If the model is a function of a sum or product, the lower and upper ends of the term of each level."""
    space = tier.layout.space
    if (form := additive(space)) is None:
        return None
    ends = [np.zeros((2, size)) for size in space.shape]
    for term, axis in zip(form.terms, form.axes, strict=True):
        if axis is not None:
            box = space.box([slice(None) if i == axis else 0 for i in range(len(ends))])
            image = form.enclosed(term.program.intervals(box))
            ends[axis] += [image.lo, image.hi]
    finite = all(np.abs(each).max() < 1e100 for each in ends)
    return {level: ends[axis] for level, axis in tier.layout.leaves.axis_at.items()} if finite else None
