"""Checks 16 to 18: a joint mass, and what it attains. No bound rests on them."""

from fractions import Fraction

import numpy as np

from evidence.core import work
from evidence.core.events import Event
from evidence.geometry.constraints import pairs_of
from evidence.geometry.diagrams.tiers import DiagramTiers, signs_of
from evidence.inputs.evidence.tabulated import MixedBoxes
from evidence.problem.case import Case
from evidence.problem.space import Space
from evidence.proofs.checks.cells import hull_of, require, space_of
from evidence.proofs.joint import Joint
from evidence.proofs.witnessed import FEW_CELLS, witnessed
from evidence.rigorous.exact import Array

_MOST_SHORTFALL = Fraction(1, 10**7)
"""A joint mass comes from an LP in floats, whose solver meets each row to this."""


def check_joint(case: Case, joint: Joint, event: Event) -> None:
    # The oldest certificates took a mixture of p-boxes from its tables, whose outer slices are a little wider.
    tables = {name: x.tabulated for name, x in case.inputs.items() if isinstance(x, MixedBoxes)}
    space = space_of(case.varied(tables) if tables else case, joint.space.grids)
    _check_marginals(space, joint)
    shortfall = max(_shortfalls(space, joint), default=0)
    require(shortfall <= _MOST_SHORTFALL, "the joint mass breaks the stated dependence")
    for row in _doubtful(space, joint, event):
        misses = space.model.may_meet(space.exact_box(joint.cells[row]), event) is False
        require(not misses, f"the joint mass counts a cell that does not meet {event.about(case.outputs[0])}")


def confirmed_mass(joint: Joint, event: Event) -> Fraction:
    """The mass of the marked cells that are shown to meet the event, less all that rounding may have put there.

    Where a quadrant lacks some mass, moving twice as much mends it and harms no other quadrant of that pair.
    """
    space = joint.space
    _check_marginals(space, joint)
    rows = _doubtful(space, joint, event)
    unproved = [row for row in rows if not space.model.decide(space.exact_box(joint.cells[row]), event)]
    lost = Fraction(sum(joint.weights[unproved].tolist()), joint.total) + 2 * sum(_shortfalls(space, joint))
    return max(Fraction(0), joint.attained - lost - space.mass_error)


def _check_marginals(space: Space, joint: Joint) -> None:
    shaped = joint.cells.shape == (len(joint.weights), len(space.axes)) and len(joint.hits) == len(joint.weights)
    require(shaped and joint.total > 0, "there is not one joint mass for each cell")
    weights = joint.weights.astype(object)
    require((weights >= 0).all(), "a joint mass is negative")
    for slices, axis in zip(joint.cells.T, space.axes, strict=True):
        require(((slices >= 0) & (slices < len(axis))).all(), "a cell names a slice that does not exist")
        sums = np.zeros(len(axis), object)
        np.add.at(sums, slices, weights)
        right = sums * axis.grid.total == axis.grid.weights.astype(object) * joint.total
        require(right.all(), f"the joint masses do not add up to the masses of {', '.join(axis.outer)}")


def _shortfalls(space: Space, joint: Joint) -> list[Fraction]:
    """By how much the joint mass misses each row of the constraints."""
    found = []
    for pair in pairs_of(space, space.case.coupling.free()[1]):
        first, second = (joint.cells[:, axis] for axis in pair.axes)
        for label in pair.labels:
            work.charge(len(joint))
            row = pair.row(*label)
            value = Fraction(np.dot(joint.weights, row.first[first] * row.second[second])) / joint.total
            found.append(max(Fraction(0), row.bound - value))
    return found


def _doubtful(space: Space, joint: Joint, event: Event) -> list[int]:
    """The rows of the marked cells, less those that are shown to meet the event many at a time."""
    rows = np.flatnonzero(joint.hits)
    rows = rows[~witnessed(space, joint.cells[rows], event)]
    if len(rows) and space.model.searches and (atlas := DiagramTiers.of(space)) is not None:
        met = next(atlas.tiers_for(signs_of(event), event)).meeting(event, inner=True).diagram
        branches = {level: joint.cells[rows, i] for level, i in atlas.layout.leaves.axis_at.items()}
        rows = rows[met.numerators[met.terminals(branches, len(rows))] == 0]
    return _not_inside(space, joint.cells, rows, event)


def _not_inside(space: Space, cells: Array, rows: Array, event: Event) -> list[int]:
    """The rows, less runs of them that lie wholly in the event, which one look at their hull settles."""
    if len(rows) <= FEW_CELLS:
        return list(rows)
    if space.model.may_meet(hull_of(space, [np.unique(j).tolist() for j in cells[rows].T]), ~event, 1) is False:
        return []
    return [row for half in np.array_split(rows, 2) for row in _not_inside(space, cells, half, event)]
