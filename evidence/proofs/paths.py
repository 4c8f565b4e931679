"""Checking a proof on far too many cells to list, along the paths of a decision diagram."""

from itertools import chain

from evidence.core.events import Event
from evidence.core.grid import whole
from evidence.geometry.diagrams.atlas import Atlas, signs_of
from evidence.geometry.diagrams.paths import Paths
from evidence.problem.space import Space
from evidence.proofs.proof import Weights
from evidence.rigorous.exact import Array


def heavy_enough(space: Space, dual: Weights) -> bool | None:
    """Whether every cell that meets the event weighs at least 1; None if the diagrams cannot tell.

    No weight may be negative. The diagrams are built afresh from the problem, in whole numbers.
    """
    atlas = Atlas.of(space)
    if atlas is None:
        return None
    # The bound of a quantile rests on the sheets that serve every event.
    for sheet in chain(atlas.sheets_for(signs_of(dual.event), dual.event), atlas.sheets):
        met = sheet.meeting(dual.event)
        if not met.diagram.value(-1):
            return True
        cell = [list(each).index(min(each)) for each in dual.weights]
        if axes := [atlas.layout.leaves.axis_at[level] for level in met.diagram.layers]:
            largest = 2 * sum(map(max, dual.weights))
            path = Paths(met.diagram, [whole(dual.weights[i], largest) for i in axes]).lightest()
            for i, branch in zip(axes, path, strict=True):
                cell[i] = branch
        if sum(weights[j] for weights, j in zip(dual.weights, cell, strict=True)) >= dual.unit:
            return True
        if met.sharp or space.model.decide(space.exact_box(cell), dual.event):
            return False
    return None


def not_shown_to_meet(space: Space, cells: Array, event: Event) -> Array:
    """The cells, less those that a small diagram shows to meet the event. That saves a search within each."""
    atlas = Atlas.of(space) if space.model.searches and len(cells) else None
    if atlas is None:
        return cells
    met = next(atlas.sheets_for(signs_of(event), event)).meeting(event, inner=True).diagram
    branches = {level: cells[:, i] for level, i in atlas.layout.leaves.axis_at.items()}
    doubtful: Array = cells[met.numerators[met.terminals(branches, len(cells))] == 0]
    return doubtful
