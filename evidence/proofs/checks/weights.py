"""Checks 8 to 10: weights on slices, in whole numbers and rational arithmetic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, product
from operator import index, mul

import numpy as np

from evidence.core import work
from evidence.core.grid import whole
from evidence.geometry.constraints import pairs_of
from evidence.geometry.diagrams.paths import Paths
from evidence.geometry.diagrams.tiers import DiagramTiers, signs_of
from evidence.problem.space import Space
from evidence.proofs.checks.cells import hull_of, require
from evidence.proofs.proof import Weights
from evidence.proofs.trust import Trust

Group = list[list[int]]
"""Some slices of each axis, lightest first. They stand for all the cells that they form."""

_STEPS_FOR_A_CELL = 5000
"""Of the search for a range. If they do not settle a cell, the check fails."""
_STEPS_FOR_A_GROUP = 2
"""Halving a group is cheaper than searching its hull."""
_MOST_LISTED = 2_000_000
"""Cells that are checked one by one: twice what any bound under partial knowledge is computed with."""


def check_weights(space: Space, dual: Weights, trusted: set[Trust]) -> Fraction:
    """The bound that the weights prove."""
    # NumPy's whole numbers could overflow, and floats would round.
    dual = replace(dual, weights=[list(map(index, each)) for each in dual.weights], unit=index(dual.unit))
    require(dual.unit > 0 and tuple(map(len, dual.weights)) == space.shape, "there is not one weight for each slice")
    pairs = zip(dual.weights, (axis.grid for axis in space.axes), strict=True)
    value = sum(Fraction(sum(map(mul, weights, grid.weights.tolist())), grid.total) for weights, grid in pairs)
    if dual.multipliers or min(map(min, dual.weights)) < 0:
        value -= _check_every_cell(space, dual)
        trusted |= {Trust.RANGES, Trust.CONSTRAINTS} if dual.multipliers else {Trust.RANGES}
    elif _checked_by_diagram(space, dual):
        trusted.add(Trust.DIAGRAMS)
    else:
        _check_light_cells(space, dual)
        trusted.add(Trust.RANGES)
    return Fraction(value, dual.unit)


def _too_light(space: Space, dual: Weights) -> str:
    return f"a cell that may meet {dual.event.about(space.case.outputs[0])} has weights that add up to less than 1"


def _weight(dual: Weights, cell: Sequence[int]) -> int:
    return sum(weights[j] for weights, j in zip(dual.weights, cell, strict=True))


def _check_light_cells(space: Space, dual: Weights) -> None:
    """Check 9: the cells that weigh less than 1 are halved into groups, until the hull of each misses the event."""
    pending = [[sorted(range(len(weights)), key=weights.__getitem__) for weights in dual.weights]]
    while pending:
        group = pending.pop()
        room = dual.unit - _weight(dual, [slices[0] for slices in group])
        if room <= 0:
            continue
        light = [[j for j in own if w[j] - w[own[0]] < room] for w, own in zip(dual.weights, group, strict=True)]
        single = all(len(slices) == 1 for slices in light)
        steps = _STEPS_FOR_A_CELL if single else _STEPS_FOR_A_GROUP
        if space.model.may_meet(hull_of(space, light), dual.event, steps) is not False:
            require(not single, _too_light(space, dual))
            pending.extend(_halves(light, dual))


def _halves(group: Group, dual: Weights) -> Iterator[Group]:
    spread = [(w[slices[-1]] - w[slices[0]], len(slices)) for w, slices in zip(dual.weights, group, strict=True)]
    i = spread.index(max(spread))
    for half in (group[i][: len(group[i]) // 2], group[i][len(group[i]) // 2 :]):
        yield [*group[:i], half, *group[i + 1 :]]


def _checked_by_diagram(space: Space, dual: Weights) -> bool:
    """Check 9 on too many cells to list, by the lightest path that meets the event. False if no diagram can tell."""
    atlas = DiagramTiers.of(space)
    if atlas is None:
        return False
    # The bound of a quantile rests on the sheets that serve every event.
    for sheet in chain(atlas.tiers_for(signs_of(dual.event), dual.event), atlas.tiers):
        met = sheet.meeting(dual.event)
        if not met.diagram.value(-1):
            return True
        cell = [list(each).index(min(each)) for each in dual.weights]
        if axes := [atlas.layout.leaves.axis_at[level] for level in met.diagram.layers]:
            largest = 2 * sum(map(max, dual.weights))
            path = Paths(met.diagram, [whole(dual.weights[i], largest) for i in axes]).lightest()
            for i, branch in zip(axes, path, strict=True):
                cell[i] = branch
        if _weight(dual, cell) >= dual.unit:
            return True
        require(not (met.sharp or space.model.decide(space.exact_box(cell), dual.event)), _too_light(space, dual))
    return False


def _check_every_cell(space: Space, dual: Weights) -> Fraction:
    """Check 10. Returns Σ multiplier × bound over the rows of the constraints."""
    require(space.size <= _MOST_LISTED, "there are too many cells for multipliers or negative weights")
    pairs = pairs_of(space, space.case.coupling.free()[1])
    rows = {(number, *label) for number, pair in enumerate(pairs) for label in pair.labels}
    rewards, total = [np.zeros([space.shape[i] for i in pair.axes], object) for pair in pairs], Fraction(0)
    for (number, i, j), multiplier in dual.multipliers.items():
        known = (number, i, j) in rows
        require(known and multiplier >= 0, "a multiplier is negative, or belongs to no stated dependence")
        work.charge(rewards[number].size)
        row = pairs[number].row(i, j)
        rewards[number] += np.outer(row.first.astype(object) * index(multiplier), row.second.astype(object))
        total += index(multiplier) * row.bound
    for cell in product(*map(range, space.shape)):
        weight = _weight(dual, cell)
        weight -= sum(each[cell[pair.axes[0]], cell[pair.axes[1]]] for each, pair in zip(rewards, pairs, strict=True))
        require(weight >= 0, "a cell has a negative weight")
        if weight < dual.unit:
            misses = space.model.may_meet(space.exact_box(cell), dual.event, _STEPS_FOR_A_CELL) is False
            require(misses, _too_light(space, dual))
    return total
