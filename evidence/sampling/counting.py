"""How many samples meet each of many half-lines, in one pass over the samples."""

from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from evidence.core.events import Event, at_most
from evidence.core.halving import halving, rise
from evidence.rigorous.allowances.sampling import SAMPLE_TIE_MARGIN
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY
from evidence.sampling.sample import Sample

_MOST_DECIDED = 50
"""Thresholds at which ties in conditions are decided, since each takes a pass over the sample."""
_FEW_VALUES = 50
"""An output with no more values than this is discrete, and likely to have such ties."""
_GLANCE = 1000
"""The values are counted on so many samples, which is plenty to find more than a few."""


def has_ties_in_conditions(sample: Sample) -> bool:
    """Such a tie makes a sample look a whole jump too wide, at thresholds far from its ends.

    Deciding ties is slow, so this is a guess: from an output of few values, or from one trial. If it is wrong, counts
    are too wide and never too narrow.
    """
    if sample.case.model.continuous:
        return False
    ends = np.unique([sample.image.lo[:_GLANCE], sample.image.hi[:_GLANCE]])
    if len(ends) <= _FEW_VALUES:
        return True
    event = at_most(ends[len(ends) // 2] / 2 + ends[len(ends) // 2 + 1] / 2)
    return any(not np.array_equal(sample.meets(each), each.meets(sample.image)) for each in (event, ~event))


def count(hits: Array, groups: Array) -> Array:
    """By replicate. `groups` are where each begins, and then the end."""
    return np.array([np.count_nonzero(hits)]) if len(groups) == 2 else np.add.reduceat(hits, groups[:-1], dtype=int)


def meeting(sample: Sample, groups: Array, event: Event) -> tuple[Array, Array]:
    """By replicate, how many samples surely meet the event, and how many may."""
    meets = sample.meets(event)
    return count(sample.surely_meets(event, meets), groups), count(meets, groups)


def meeting_each(sample: Sample, groups: Array, events: Sequence[Event], sign: int, cutoffs: Array) -> Array:
    """`meeting` for half-lines sign·Y ≤ cutoff, as an array by event, surely or maybe, and replicate."""
    margin = sample.noise + SAMPLE_TIE_MARGIN * np.abs(cutoffs) + TINY
    below, maybe, above = _up_to(sample.image.signed(sign).lo, groups, cutoffs + margin * [[-1], [0], [1]])
    surely = maybe if sample.is_finished else _up_to(sample.attained.signed(sign).lo, groups, cutoffs)
    found = np.stack([np.minimum(surely, maybe), maybe], axis=1)
    tied = (below != above).any(axis=1)
    for k in np.flatnonzero(tied).tolist():
        found[k] = meeting(sample, groups, events[k])
    return found


def with_conditions_decided(
    found: Array, sample: Sample, groups: Array, events: Sequence[Event], cutoffs: Array
) -> Array:
    """The counts of `meeting_each`, decided in full where they step. What is decided bounds the counts beside it."""
    order, asked = np.argsort(cutoffs, kind="stable"), np.zeros(len(cutoffs), bool)
    rising = found[order]
    asked[[0, -1]] = True
    for k in islice(chain({0, len(order) - 1}, halving(asked, lambda: rise(rising, asked))), _MOST_DECIDED):
        rising[k] = meeting(sample, groups, events[order[k]])
    maybe = np.minimum.accumulate(rising[::-1, 1])[::-1]
    surely = np.minimum(np.maximum.accumulate(rising[:, 0]), maybe)
    return np.asarray(np.stack([surely, maybe], axis=1)[np.argsort(order)])


def _up_to(ends: Array, groups: Array, limits: Array) -> Array:
    """How many ends are at most each limit, with a last axis for the replicates."""
    parts = np.split(ends, groups[1:-1])
    return np.stack([np.searchsorted(np.sort(part), limits, "right") for part in parts], axis=-1)
