"""One choice within every cut that makes the output low, for attained values where there is no table."""

import numpy as np

from evidence.problem.space import Space
from evidence.ranges import witness
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, middle

_MANY = 10
"""With more axes than this, proving directions is quicker than a search along each."""


def typical(space: Space) -> dict[str, Array]:
    """The middle of each input's median slice."""
    index = [min(int(np.searchsorted(axis.grid.levels.lo[1:], 0.5)), len(axis) - 1) for axis in space.axes]
    return {name: middle(x) for name, x in space.box(index).items()}


def witnesses(space: Space, sign: int) -> list[Box]:
    """For each slice of each axis, intervals that all its cuts touch and at which sign·Y tends to be low.

    Each input is searched with the others at typical values. Any choice is true; a good one is tight.
    """
    model = space.model
    assert isinstance(model, Formula)
    centre = {name: Interval(value, value) for name, value in typical(space).items()}
    found: list[Box] = []
    # A search runs the whole formula for each input, which a long sum can ill afford and does not need.
    directions = model.directions(space.hull) if len(space.axes) > _MANY else {}
    for axis in space.axes:
        if all(map(directions.get, axis.inner)):
            best = {name: witness.at_end(x, sign * (directions[name] or 1)) for name, x in axis.inner.items()}
        else:
            best = witness.lowest(model.program, centre | dict(axis.inner), sign, {})
        found.append({name: best[name].spread((len(axis),)) for name in axis.inner})
    return found
