"""The range of one stage on many cells: corners where slopes allow, branch and bound elsewhere.

Most cells go to the quick search of `many`. The thorough one here also deals with jumps, poles and unbounded cells.
"""

from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.formulas.program import Doubt, Program
from evidence.ranges.budget import Apart, Budget, Shared
from evidence.ranges.model import RANGE_TOLERANCE, Ranges
from evidence.ranges.stages import Stage
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval, choose, intersect, middle
from evidence.rigorous.rounding import ROUNDING, down, up

_ROUNDS = 64
_TOGETHER = 2**16
"""Cells in one quick search."""
_FEW = 64
"""So few cells each get the thorough search too, if the quick one leaves them unfinished. A table's get it at once."""
_FEW_IN_A_TABLE = 256
"""So many unfinished cells of a table get the thorough search, since each may be a focal element that matters."""


def corner(x: Interval, direction: int) -> Interval:
    """The end of `x` at which a function with this direction is least, with room for that end's rounding."""
    if direction < 0:
        return -corner(-x, 1)
    return Interval(x.lo, np.minimum(up(x.lo, 2 * ROUNDING), x.hi))


def _wide(x: Interval) -> Any:
    return (down(x.hi, 1e-12) > x.lo) & (x.lo < LARGEST) & (x.hi > -LARGEST)


def _sign(slope: Interval) -> int | None:
    return 1 if np.all(slope.lo >= 0) else -1 if np.all(slope.hi <= 0) else None


def enclose(stage: Stage, box: Box, doubt: Doubt | None, budget: type[Budget] = Shared) -> Ranges:
    """The range where the stage is defined. `doubt`, if given, collects the cells where it may not be."""
    found = None if doubt is None else Doubt()
    value = stage.program.intervals(box, found)
    wide = [name for name in stage.repeated if np.any(_wide(box[name]))]
    # Samples are no product of slices, so their corners save little, and the slopes for them take long to derive.
    by_hull = wide and (budget is Shared or stage.searcher is None)
    if by_hull and (signs := _hull_signs(stage, box, wide, found is not None)):
        lo, hi = (
            stage.program.intervals({**box, **{n: corner(box[n], side * signs[n]) for n in wide}}) for side in (1, -1)
        )
        result = Ranges.within(intersect(value, Interval(lo.lo, hi.hi)))
    elif wide:
        result = _searched(stage, box, found, budget)
    else:
        result = Ranges(value, _less_rounding(stage, box, value) if stage.repeated and budget is Apart else value)
    if doubt is not None and found is not None:
        doubt.maybe, doubt.everywhere = doubt.maybe | found.maybe, doubt.everywhere | found.everywhere
    return result


def _less_rounding(stage: Stage, box: Box, value: Interval) -> Interval:
    """The natural extension without what rounding adds to it, which is much where large terms cancel."""
    centre = {n: choose(_wide(box[n]), Interval.at(middle(box[n])), box[n]) for n in stage.root.uses}
    at_centre = stage.program.intervals(centre)
    with np.errstate(all="ignore"):
        rounding = at_centre.hi - at_centre.lo
        return Interval(np.fmin(value.lo + rounding, at_centre.hi), np.fmax(value.hi - rounding, at_centre.lo))


def _hull_signs(stage: Stage, box: Box, names: list[str], check: bool) -> dict[str, int] | None:
    hull, doubt = {name: box[name].hull() for name in stage.root.uses}, Doubt()
    if check:
        stage.program.intervals(hull, doubt)
    signs = {name: sign for name in names if (sign := _sign(stage.slope(name).intervals(hull)))}
    return signs if len(signs) == len(names) and not doubt.maybe else None


def _searched(stage: Stage, box: Box, doubt: Doubt | None, budget: type[Budget]) -> Ranges:
    used = {name: box[name] for name in stage.root.uses}
    shape = np.broadcast_shapes(*(np.shape(end) for x in used.values() for end in (x.lo, x.hi)))
    flat = {name: x.spread(shape).map(np.ravel) for name, x in used.items()}
    first, which = _distinct([end for x in flat.values() for end in (x.lo, x.hi)])
    result, undefined = Ranges.blank(len(first)), np.zeros(len(first), bool)
    for part in np.array_split(np.arange(len(first)), 1 + len(first) // _TOGETHER):
        found, left = _quickly(stage, {name: x[first[part]] for name, x in flat.items()}, budget)
        result.put(part, found)
        share = len(left) / max(1, int(found.unfinished.sum()))  # the other unfinished cells have had theirs
        for start in range(0, len(left), budget.batch):
            own = part[left[start : start + budget.batch]]
            cells, marks = {n: x[first[own]] for n, x in flat.items()}, None if doubt is None else undefined[own]
            lo, hi = (
                np.minimum(_lowest(stage, cells, sign, marks, budget(len(own), share)), LARGEST) for sign in (1, -1)
            )
            known = result[own]
            result.put(own, Ranges(intersect(known.outer, Interval(lo, -hi)), known.reached))
            # The quick search finds values only on cells where it has proved the stage to be defined.
            undefined[own] = marks is not None and marks & (known.reached.lo == np.inf)
    if doubt is not None:
        doubt.maybe = undefined[which].reshape(shape)
    return result[which.reshape(shape)]


def _quickly(stage: Stage, cells: Box, budget: type[Budget]) -> tuple[Ranges, Array]:
    """What the quick search finds, and the cells that need the thorough one."""
    size = len(cells[stage.repeated[0]].lo)
    if stage.searcher is None or (budget is Shared and size <= _FEW):
        return Ranges.blank(size), np.arange(size)
    found, left_out = stage.searcher.ranges(cells, budget)
    unfinished = found.unfinished & ~left_out
    few = np.count_nonzero(unfinished) <= _FEW_IN_A_TABLE if budget is Shared else size <= _FEW
    return found, np.flatnonzero(left_out | (unfinished & few))


def _distinct(columns: list[Array]) -> tuple[Array, Array]:
    """One row for each group of equal rows, and the group of every row. Sorting a hash is far quicker than rows."""
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key = (key ^ column.astype(float).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    if len(first) < len(key) and all(np.array_equal(column[first][which], column) for column in columns):
        return first, which
    return np.arange(len(key)), np.arange(len(key))


def _lowest(stage: Stage, cells: Box, sign: int, undefined: Array | None, budget: Budget) -> Array:
    """A lower bound of sign·f on each cell: the least bound over sub-boxes that hold its minimum."""
    size = len(cells[stage.repeated[0]].lo)
    box, owner = dict(cells), np.arange(size)
    result, best, floor = np.full(size, np.inf), np.full(size, np.inf), np.full(size, -np.inf)
    first_branches: list[Array] = []
    scale = None
    for turn in range(_ROUNDS):
        deadline.check()
        doubt = Doubt()
        value = stage.program.intervals(box, None if undefined is None else doubt).signed(sign)
        unsure = np.broadcast_to(doubt.maybe, owner.shape)
        slopes = {name: slope.intervals(box).signed(sign) for name, slope in stage.slopes.items()}
        # A variable that occurs once is never split, but fixing it at an end sharpens the slopes of the others.
        once = {
            n: stage.slope(n).intervals(box).signed(sign)
            for n in box
            if turn % 4 == 1 and n not in slopes and np.any(_wide(box[n]))
        }
        box |= {name: _collapsed(box[name], slope, unsure) for name, slope in (slopes | once).items()}
        at_centre = Doubt(branches=[] if unsure.any() and (first_branches or not turn) else None)
        low, sampled = _bounds(stage.program, box, slopes, sign, at_centre)
        low = np.maximum(floor, np.where(unsure, value.lo, np.maximum(value.lo, low)))
        np.minimum.at(best, owner, sampled)
        if scale is None:
            scale = np.where(np.abs(sampled) < 1e300, np.abs(sampled), 0.0)
        with np.errstate(all="ignore"):
            near = best - RANGE_TOLERANCE * np.fmin(np.abs(best) + scale, LARGEST)
            gaps = best[owner] - low
        widths = np.stack([_wide(box[name]) for name in slopes])
        stuck = ~widths.any(axis=0) | budget.exhausted(turn, owner, gaps) | (turn == _ROUNDS - 1)
        done = stuck | ((low >= near[owner]) & ~unsure)
        if undefined is not None:
            poles = doubt.final | at_centre.maybe | _crossed(at_centre.branches, owner, first_branches)
            undefined[owner[unsure & (stuck | poles)]] = True
            done |= undefined[owner]
        np.minimum.at(result, owner[done], low[done])
        if done.all():
            break
        box = _halves(box, list(slopes), _roughest(box, slopes, widths, turn), ~done)
        owner, floor = np.tile(owner[~done], 2), np.tile(low[~done], 2)
    return result


def _crossed(branches: list[Any] | None, owner: Array, first: list[Array]) -> Any:
    """Which centres lie across a pole from the first centre of their cell. `first` is filled on the first call."""
    if branches is None:
        return False
    if not first:
        first += [np.broadcast_to(each, owner.shape) for each in branches]
    return sum(now != then[owner] for now, then in zip(branches, first, strict=True)) > 0


def _collapsed(x: Interval, slope: Interval, unsure: Array) -> Interval:
    return choose((slope.lo >= 0) & ~unsure, corner(x, 1), choose((slope.hi <= 0) & ~unsure, corner(x, -1), x))


def _bounds(program: Program, box: Box, slopes: Box, sign: int, doubt: Doubt) -> tuple[Array, Array]:
    """A lower bound by the natural and the mean-value form, and the value at the centre."""
    centre = {name: Interval.at(middle(box[name])) for name in slopes}
    sampled = spread = program.intervals({**box, **centre}, doubt).signed(sign)
    for name, slope in slopes.items():
        spread = spread + slope * (box[name] - centre[name])
    # A centre may lie a rounding outside the domain, where the mean-value form does not hold.
    mean_value = np.where(doubt.maybe, -np.inf, spread.lo)
    return np.maximum(mean_value, program.intervals(box).signed(sign).lo), sampled.lo


def _roughest(box: Box, slopes: Box, wide: Array, turn: int) -> Array:
    """For each box, the variable that adds most to its spread. Unbounded ones take turns."""
    scores = []
    for i, (name, slope) in enumerate(slopes.items()):
        with np.errstate(all="ignore"):
            smear = (box[name].hi - box[name].lo) * np.maximum(slope.hi, -slope.lo)
        scores.append(np.where(smear < 1e290, smear, 1e290 * (1 + (i - turn) % len(slopes))))
    result: Array = np.where(wide, scores, -1.0).argmax(axis=0)
    return result


def _halves(box: Box, names: list[str], chosen: Array, keep: Array) -> dict[str, Interval]:
    result = {}
    for name, x in box.items():
        x = x[keep]
        here = chosen[keep] == (names.index(name) if name in names else -1)
        cut = middle(x)
        result[name] = Interval(np.append(x.lo, np.where(here, cut, x.lo)), np.append(np.where(here, cut, x.hi), x.hi))
    return result


def direction(stage: Stage, name: str, hull: Box) -> int | None:
    """1 or -1 if the stage is proved to rise or fall with `name` throughout one box where it is defined."""
    slope = stage.slope(name)
    names = list(slope.nodes[-1].uses)
    box = {each: hull[each].map(np.atleast_1d) for each in names}
    repeated, sign = slope.nodes[-1].repeated, _sign(slope.intervals(box))
    if sign is not None or not repeated:
        return sign
    for turn in range(24):
        deadline.check()
        probe = slope.intervals({each: Interval.at(middle(x)) for each, x in box.items()})
        sign = sign or (1 if np.all(probe.hi >= 0) else -1)
        unproved = slope.intervals(box).signed(sign).lo < 0
        if not unproved.any():
            return sign
        if np.any(probe.signed(sign).hi < 0) or len(unproved) > 2000:
            break
        box = _halves(box, repeated, np.full(len(unproved), turn % len(repeated)), unproved)
    return None
