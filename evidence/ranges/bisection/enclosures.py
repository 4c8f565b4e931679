"""Enclosures for the search that need no slopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node
from evidence.formulas.program import Program
from evidence.ranges.bisection.boxes import CellList, SearchBoxes, greatest, is_wide
from evidence.ranges.linear import LinearForm
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval, middle


def repeats(root: Node, moving: Sequence[str]) -> Array:
    """A column that marks the variables which occur more than once. Plain intervals are exact in the others."""
    return np.array([[root.uses[name] > 1] for name in moving])


@dataclass(frozen=True)
class NaturalEnclosure:
    """Plain intervals, where the expression is defined. The repeated variables are split in turn."""

    program: Program

    def __call__(self, cells: CellList, boxes: SearchBoxes) -> tuple[SearchBoxes, Array]:
        image = boxes.signed(self.program.intervals(cells.box(boxes.lo, boxes.hi, boxes.owner)))
        splittable = is_wide(boxes.lo, boxes.hi) & repeats(self.program.nodes[-1], cells.moving)
        return boxes.bounded(image.lo, boxes.in_turn(splittable)), image.hi


class LinearEnclosure:
    """It costs more, but is closer on wide boxes and knows better which variable is to blame for its error."""

    def __init__(self, root: Node, moving: Sequence[str], *, jumps: bool = False) -> None:
        self._jumps = jumps
        self._form = LinearForm(root, [*moving, *(name for name in root.uses if name not in moving)])

    def __call__(self, cells: CellList, boxes: SearchBoxes) -> tuple[SearchBoxes, Array]:
        found = self._form.enclose(cells.box(boxes.lo, boxes.hi, boxes.owner))
        rows, wide = len(cells.moving), is_wide(boxes.lo, boxes.hi)
        # Without a line the blame is a rough guess, which misses the inputs of a condition.
        trusted = (found.error < np.inf) | ((boxes.low == -np.inf) & (not self._jumps))
        blamed = wide & (found.blame[:rows] > 0) & trusted
        split = np.where(blamed.any(axis=0), greatest(found.blame[:rows], blamed), boxes.split)
        fall = (np.abs(found.slopes[:rows]) * (boxes.hi - boxes.lo) / 2).sum(axis=0)
        at_best_corner = boxes.signed(Interval(found.centre, found.centre)).lo - fall + found.error
        return boxes.bounded(boxes.signed(found.image).lo, split), at_best_corner


class DomainEnclosure:
    """Takes the expression to be −∞ where it is undefined and finite elsewhere, so a finite bound is a proof."""

    def __init__(self, program: Program, cells: Box) -> None:
        self._program, self._root = program, program.nodes[-1]
        shape = np.shape(next(iter(cells.values())).lo)
        self._sides = [np.broadcast_to(side, shape) for side in self._at_centre(cells).branches or ()]

    def _at_centre(self, box: Box) -> OutsideDomain:
        centre = {name: Interval.at(middle(box[name])) for name in self._root.repeated}
        self._program.intervals({**box, **centre}, outside := OutsideDomain(branches=[]))
        return outside

    def __call__(self, cells: CellList, boxes: SearchBoxes) -> tuple[SearchBoxes, Array]:
        box, outside = cells.box(boxes.lo, boxes.hi, boxes.owner), OutsideDomain()
        self._program.intervals(box, outside)
        centre = self._at_centre(box)
        hopeless: Any = outside.final | centre.maybe
        # A centre on the other side of a pole than the centre of its cell shows that the pole lies between them.
        for side, of_cell in zip(centre.branches or (), self._sides, strict=True):
            hopeless = hopeless | (side != of_cell[boxes.owner // 2])
        splittable = is_wide(boxes.lo, boxes.hi) & repeats(self._root, cells.moving)
        bounded = boxes.bounded(np.where(outside.maybe, -np.inf, -LARGEST), boxes.in_turn(splittable))
        return bounded, np.broadcast_to(np.where(hopeless, -np.inf, np.inf), len(boxes))
