"""The ranges of samples, stage by stage, with values that each range is sure to reach."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evidence.formulas.domain import OutsideDomain
from evidence.ranges.enclosure import enclose
from evidence.ranges.model import Ranges
from evidence.ranges.stages import Stage
from evidence.rigorous.intervals import Box, Interval, choose


def staged_ranges(stages: Sequence[Stage], box: Box, outside: OutsideDomain | None) -> Ranges:
    """What is `reached` holds for continuous stages, on the cells where they are defined."""
    outer, inner = dict(box), dict(box)
    unknown: Any = False
    for stage in stages:
        found = enclose(stage, outer, outside, samples=True)
        found = Ranges(found.outer, _reached(stage, found, outer, inner))
        unknown = unknown | (found.reached.lo == np.inf) | (found.reached.hi == -np.inf)
        outer[stage.output] = inner[stage.output] = found.outer
        if stage is not stages[-1] and np.any(loose := found.unfinished):
            # Later stages take the part of the range that is sure to be covered, if there is one.
            unknown = unknown | (loose & (found.reached.lo > found.reached.hi))
            inner[stage.output] = choose(loose & ~unknown, found.reached, found.outer)
    return Ranges(found.outer, choose(unknown, Ranges.within(found.outer).reached, found.reached))


def _reached(stage: Stage, found: Ranges, outer: Box, inner: Box) -> Interval:
    """What a stage is sure to reach. Where an earlier one is unfinished, it is run again on what that one reached."""
    names = list(stage.root.uses)
    shape = np.broadcast_shapes(np.shape(found.reached.lo), *(np.shape(inner[name].lo) for name in names))
    again = np.zeros(shape, bool)
    for name in (name for name in names if inner[name] is not outer[name]):
        again |= (inner[name].lo != outer[name].lo) | (inner[name].hi != outer[name].hi)
    if not again.any():
        return found.reached
    closer = enclose(stage, {name: inner[name].spread(shape)[again] for name in names}, None, samples=True).reached
    reached = found.reached.spread(shape).map(np.array)
    reached.lo[again], reached.hi[again] = closer.lo, closer.hi
    return reached
