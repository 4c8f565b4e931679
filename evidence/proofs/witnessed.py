"""Cells that one point shows to meet an event, found for many cells at once."""

import numpy as np

from evidence.core.events import Event
from evidence.formulas.domain import OutsideDomain
from evidence.problem.space import Space
from evidence.ranges import witness
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, middle

FEW_CELLS = 32
"""So few cells are decided sooner one by one."""


def witnessed(space: Space, cells: Array, event: Event) -> Array:
    """Which cells have a point that, evaluated with outward rounding, lies in the event. The others may have too."""
    model, ray = space.model, event.ray
    if ray is None or not isinstance(model, Formula) or not model.names or len(cells) <= FEW_CELLS:
        return np.zeros(len(cells), bool)
    inner = space.box(list(cells.T), inner=True)
    found = witness.lowest(model.program, {name: inner[name] for name in model.names}, ray.sign, {})
    # Where a slice has no core, the witness is the gap between its cuts, which lies inside the outer slice.
    points, doubt = {name: Interval.at(middle(x)) for name, x in found.items()}, OutsideDomain()
    image = model.program.intervals(points, doubt).signed(ray.sign)
    shown = ((image.hi <= ray.cutoff) & ~np.asarray(doubt.maybe)) | doubt.everywhere
    return np.broadcast_to(shown, len(cells))
