"""The least value of a formula on each of some large boxes, by branch and bound with linear enclosures."""

from __future__ import annotations

import numpy as np

from evidence.core import deadline
from evidence.ranges.linear import LinearForm
from evidence.ranges.linear.proving import halves
from evidence.ranges.rewriting import Form
from evidence.rigorous import elementary
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval

_ROUNDS = 40
_NEAR = 0.004
"""A part is left alone once its bound is within this share of the values' spread from the least value seen."""
_BOX_COST, _STEP_COST = 0.5, 0.05
"""Microseconds for a box, and for each step of the formula on it."""


@np.errstate(all="ignore")  # an unbounded box has no line, and keeps the bound −∞
def least_on(form: Form, boxes: Box, work: float) -> Array:
    """A true lower bound on each box, all of which lie in the form's core. More `work` brings it nearer."""
    box = {name: elementary.log(x) if name in form.logged else x for name, x in boxes.items()}
    linear, count = LinearForm(form.root, list(box)), len(next(iter(box.values())).lo)
    at_once = max(2, int(work / (_BOX_COST + _STEP_COST * len(linear)) / (_ROUNDS / 2 * count)))
    least, seen, owner, floor = (
        np.full(count, np.inf),
        np.full(count, np.inf),
        np.arange(count),
        np.full(count, -np.inf),
    )
    for turn in deadline.watched(range(_ROUNDS)):
        found = linear.enclose(box)
        bound = np.maximum(floor, found.image.lo)
        fall = sum(np.abs(slope) * (x.hi - x.lo) / 2 for slope, x in zip(found.slopes, box.values(), strict=True))
        np.fmin.at(seen, owner, found.centre + found.error - fall)
        enough = seen - _NEAR * np.ptp(seen[np.isfinite(seen)]) if np.isfinite(seen).any() else seen
        is_open = (bound < enough[owner]) & (turn < _ROUNDS - 1)
        is_open &= _rank_within(owner, np.where(is_open, bound, np.inf)) < at_once
        np.minimum.at(least, owner[~is_open], bound[~is_open])
        is_open &= bound < least[owner]  # splitting cannot lift the bound above a part that was given up
        if not is_open.any():
            break
        box = halves({name: x[is_open] for name, x in box.items()}, found.blame[:, is_open].argmax(axis=0))
        owner, floor = np.tile(owner[is_open], 2), np.tile(bound[is_open], 2)
    return np.asarray(form.thresholds(Interval.at(least)).lo)


def _rank_within(owner: Array, values: Array) -> Array:
    """The rank of each value among those of its owner."""
    order, ranks = np.lexsort((values, owner)), np.empty(len(owner), int)
    ranks[order] = np.arange(len(owner)) - np.searchsorted(owner[order], owner[order])
    return ranks
