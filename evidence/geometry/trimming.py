"""The core of a problem: the box of values that is left when thin tails are set aside."""

from collections.abc import Mapping

import numpy as np

from evidence.core.grid import Grid
from evidence.inputs.base import Input
from evidence.rigorous.exact import float_above
from evidence.rigorous.intervals import Interval


def _trimmed(trim: float) -> Grid:
    return Grid.of_levels(np.array([trim, 1 - trim]))


def without_tails(value: Input, trim: float) -> Interval:
    """The hull of the cuts whose levels are not within `trim` of 0 or 1."""
    grid = _trimmed(trim)
    return value.slices(grid).outer[len(grid) // 2]


def trimmed_box(inputs: Mapping[str, Input], trim: float) -> tuple[dict[str, Interval], float]:
    """The box of those hulls, and at least the mass outside it under any dependence."""
    box = {name: without_tails(value, trim) for name, value in inputs.items()}
    grid = _trimmed(trim)
    return box, float_above(len(inputs) * (1 - grid.mass(len(grid) // 2)))
