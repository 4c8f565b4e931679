"""The ranges of stages on many cells: corners where slopes allow, branch and bound elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evidence.formulas.domain import OutsideDomain
from evidence.ranges.bisection.boxes import is_wide
from evidence.ranges.bisection.cells import SAMPLE_BOXES, TABLE_BOXES
from evidence.ranges.model import Ranges
from evidence.ranges.stages import Stage
from evidence.rigorous.allowances.ranges import END_ROUNDING
from evidence.rigorous.allowances.sampling import RANGE_ROUNDING
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, choose, intersect, middle
from evidence.rigorous.rounding import up

_TOGETHER = 2**16
"""Cells in one search, which bounds its memory."""
_PROBES = 256
"""Cells on which rounding is measured. So many take hardly longer than one."""


def corner(x: Interval, direction: int) -> Interval:
    """The end of `x` at which a function with this direction is least, with room for that end's rounding."""
    if direction < 0:
        return -corner(-x, 1)
    return Interval(x.lo, np.minimum(up(x.lo, END_ROUNDING), x.hi))


def enclose(
    stage: Stage, box: Box, outside: OutsideDomain | None, *, samples: bool = False, search: bool = True
) -> Ranges:
    """The range where the stage is defined. `outside`, if given, collects the cells where it may not be.

    `samples` get more work than the cells of a table. Without `search`, only those cells are sought.
    """
    found = None if outside is None else OutsideDomain()
    value = stage.program.intervals(box, found)
    wide = [name for name in stage.repeated if is_wide(box[name].lo, box[name].hi).any()]
    # Samples are no product of slices, so their corners save little, and the slopes for them take long to derive.
    by_hull = wide and search and (not samples or stage.exacting)
    if by_hull and (signs := _hull_signs(stage, box, wide, check=found is not None or stage.follows_search)):
        lo, hi = (
            stage.program.intervals({**box, **{n: corner(box[n], side * signs[n]) for n in wide}}) for side in (1, -1)
        )
        result = Ranges.within(intersect(value, Interval(lo.lo, hi.hi)))
    elif wide:
        result = _searched(stage, box, value, found, SAMPLE_BOXES if samples else TABLE_BOXES, search)
    elif samples and rounds_widely(stage, box, value):
        result = Ranges.within(value)
    else:
        result = Ranges(value, value)
    if outside is not None and found is not None:
        outside.maybe, outside.everywhere = outside.maybe | found.maybe, outside.everywhere | found.everywhere
    return result


def staged_ranges(stages: Sequence[Stage], box: Box, outside: OutsideDomain | None) -> Ranges:
    """The ranges of samples. What is `reached` holds for continuous stages, on the cells where they are defined."""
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


def rounds_widely(stage: Stage, box: Box, value: Interval) -> bool:
    """Whether overflow, underflow, cancellation or a tie in a condition widens the `value` on a list of cells.

    On a point, all width comes from those. It is tried on one corner each of some cells: the first, and those in which
    a variable or the value is most extreme. So it may overlook what happens in few cells and not at an extreme.
    """
    intervals = [value, *(box[name] for name in stage.root.uses)]
    ends = np.broadcast_arrays(*(np.ravel(end) for x in intervals for end in (x.lo, x.hi)))
    cells = np.append(np.arange(_PROBES) % len(ends[0]), [(end.argmin(), end.argmax()) for end in ends])
    tried = np.array([end[cells] for end in ends])
    x = Interval(tried[2::2], tried[3::2])  # a row for each variable
    either = np.where(np.random.default_rng(0).random(x.lo.shape) < 0.5, x.lo, x.hi)
    points = choose(is_wide(x.lo, x.hi), Interval.at(np.where(np.isfinite(either), either, middle(x))), x)
    found = stage.program.intervals({n: points[i] for i, n in enumerate(stage.root.uses)}, outside := OutsideDomain())
    with np.errstate(all="ignore"):
        size = np.abs(np.clip(0.0, found.lo, found.hi))
        return not np.all(outside.maybe | (found.hi - found.lo <= RANGE_ROUNDING * (size + np.median(size))))


def _hull_signs(stage: Stage, box: Box, names: list[str], *, check: bool) -> dict[str, int] | None:
    """The direction in each of these variables, if one look at the hull of all cells shows them all."""
    hull, outside = {name: box[name].hull() for name in stage.root.uses}, OutsideDomain()
    if check:
        stage.program.intervals(hull, outside)
    if outside.maybe:
        return None
    signs = {}
    for name in names:
        slope = stage.slope(name).intervals(hull)
        if not (slope.lo >= 0 or slope.hi <= 0):
            return None
        signs[name] = 1 if slope.lo >= 0 else -1
    return signs


def _searched(
    stage: Stage, box: Box, natural: Interval, outside: OutsideDomain | None, boxes: int, search: bool
) -> Ranges:
    """Equal cells are searched once. One that may be undefined keeps the `natural` extension."""
    used = {name: box[name] for name in stage.root.uses}
    shape = np.broadcast_shapes(*(np.shape(end) for x in used.values() for end in (x.lo, x.hi)))
    flat = {name: x.spread(shape).map(np.ravel) for name, x in used.items()}
    first, which = distinct_rows([end for x in flat.values() for end in (x.lo, x.hi)])
    result, undefined = Ranges.blank(len(first)), np.zeros(len(first), bool)
    for part in np.array_split(np.arange(len(first)), 1 + len(first) // _TOGETHER):
        if outside is not None and np.any(outside.maybe):
            undefined[part] = stage.search.undefined({name: x[first[part]] for name, x in flat.items()}, boxes)
        if search and len(defined := part[~undefined[part]]):
            result.put(defined, stage.search.ranges({name: x[first[defined]] for name, x in flat.items()}, boxes))
    if outside is not None:
        outside.maybe = undefined[which].reshape(shape)
    result = result[which.reshape(shape)]
    return Ranges(intersect(result.outer, natural), result.reached)


def distinct_rows(columns: list[Array]) -> tuple[Array, Array]:
    """One row for each group of equal rows, and the group of every row. Sorting a hash is far quicker than rows."""
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key = (key ^ column.astype(float).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    # Mostly no two are equal, which a plain sort shows in a tenth of the time that finding the groups takes.
    if not np.diff(np.sort(key)).all():
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        if all(np.array_equal(column[first][which], column) for column in columns):
            return first, which
    return np.arange(len(key)), np.arange(len(key))
