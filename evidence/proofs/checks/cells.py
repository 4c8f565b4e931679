"""What the checks share: how they fail, and the cells of a problem on given slices."""

import math
from collections.abc import Sequence

import numpy as np

from evidence.core import work
from evidence.core.errors import EvidenceError
from evidence.core.grid import Grid
from evidence.inputs.evidence.focal import Focal
from evidence.problem.case import Case
from evidence.problem.space import Space
from evidence.rigorous.exact import float_above
from evidence.rigorous.rational import Span

_MOST_BLOCK_CELLS = 5_000_000
"""More than any bound is computed with."""
_FINEST = 2**1000
"""Floats hold the level at the end of a slice whose mass is 1 in so many. One that underflows would be taken for 0."""
_WORK_PER_SPAN = 30
"""To find the exact ends of one input on some slices, and to enclose its part of the formula."""


def invalid(reason: str) -> EvidenceError:
    return EvidenceError(f"the certificate is not valid: {reason}")


def require(condition: object, reason: str) -> None:
    """Give this the condition that must hold, never the negation of one that must not: NaN fails both."""
    if not condition:
        raise invalid(reason)


def space_of(case: Case, grids: Sequence[Grid]) -> Space:
    """Check 7."""
    levels, blocks = case.coupling.levels, case.coupling.free()[0]
    require(len(grids) == len(levels), "there is not one grid for each input")
    for grid, names in zip(grids, levels, strict=True):
        require(len(grid) and grid.edges[0] == 0 and (grid.weights > 0).all(), "a slice has no mass")
        exact = all(isinstance(case.inputs[name], Focal) for name in names)
        require(exact or int(grid.weights.min()) * _FINEST >= grid.total, "a slice is thinner than floats can hold")
    sizes = (math.prod(len(grids[level]) for level, _ in block.places) for block in blocks)
    require(max(sizes) <= _MOST_BLOCK_CELLS, "a block has more cells than any bound is computed with")
    return Space(case, blocks, grids)


def hull_of(space: Space, group: Sequence[Sequence[int]]) -> dict[str, Span]:
    """A box with exact ends around all the cells that these slices of each axis form."""
    work.charge(_WORK_PER_SPAN * len(space.owner))
    box = {}
    for axis, slices in zip(space.axes, group, strict=True):
        for name, span in axis.spans.items():
            # The floats enclose each slice too, so only those that pass one slice's exact end need a closer look.
            floats = axis.outer[name][slices]
            lo, hi = span(slices[floats.lo.argmin()]).lo, span(slices[floats.hi.argmax()]).hi
            lows = (span(j).lo for j in np.compress(floats.lo < float_above(lo), slices))
            highs = (span(j).hi for j in np.compress(-floats.hi < float_above(-hi), slices))
            box[name] = Span(min([lo, *lows]), max([hi, *highs]))
    return box
