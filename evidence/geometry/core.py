"""The core of a problem: the box of values that is left when thin tails are set aside."""

from collections.abc import Mapping

import numpy as np

from evidence.core.grid import Grid
from evidence.inputs.base import Input
from evidence.rigorous.intervals import Interval


def without_tails(value: Input, trim: float) -> Interval:
    """The hull of the cuts whose levels are not within `trim` of 0 or 1."""
    grid = Grid.of_levels(np.array([trim, 1 - trim]))
    return value.slices(grid).outer[len(grid) // 2]


def core_of(inputs: Mapping[str, Input], trim: float) -> tuple[dict[str, Interval], float]:
    """The box of those hulls, and at least the mass outside it under any dependence."""
    box = {name: without_tails(value, trim) for name, value in inputs.items()}
    return box, 2.001 * len(inputs) * max(trim, 2.0**-51) * (trim > 0)
