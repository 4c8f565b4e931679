"""How many samples meet each of many half-lines, in one pass over the samples."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from evidence.core.events import Event
from evidence.core.numbers import Array
from evidence.sampling.sample import Sample

TIE = 2e-9
"""An end within this share of a threshold, beyond the model's own rounding, may be a tie."""
_MOST_DECIDED, FEW_STEPS = 50, 20


def count(hits: Array, groups: Array) -> Array:
    """By replicate. `groups` are where each begins, and then the end."""
    return np.array([np.count_nonzero(hits)]) if len(groups) == 2 else np.add.reduceat(hits, groups[:-1], dtype=int)


def meeting(sample: Sample, groups: Array, event: Event) -> tuple[Array, Array]:
    """By replicate, how many samples surely meet the event, and how many may."""
    meets = sample.meets(event)
    return count(sample.surely_meets(event, meets), groups), count(meets, groups)


def meeting_each(sample: Sample, groups: Array, events: Sequence[Event], sign: int, cutoffs: Array) -> Array:
    """`meeting` for half-lines sign·Y ≤ cutoff, as an array by event, surely or maybe, and replicate."""
    margin = sample.noise + TIE * np.abs(cutoffs) + 1e-300
    below, maybe, above = _up_to(sample.image.signed(sign).lo, groups, cutoffs + margin * [[-1], [0], [1]])
    surely = maybe if sample.is_finished else _up_to(sample.attained.signed(sign).lo, groups, cutoffs)
    found = np.stack([np.minimum(surely, maybe), maybe], axis=1)
    tied = (below != above).any(axis=1)
    for k in np.flatnonzero(tied).tolist():
        found[k] = meeting(sample, groups, events[k])
    if not sample.case.model.continuous:
        order = np.argsort(cutoffs, kind="stable")
        found[order] = _with_conditions_decided(found[order], lambda k: meeting(sample, groups, events[order[k]]))
    return found


def _with_conditions_decided(rising: Array, decided: Callable[[int], tuple[Array, Array]]) -> Array:
    """A tie inside a condition makes a sample look a whole jump too wide, at thresholds far from its ends.

    Deciding that is slow, so it is done at one threshold, and at more if it changes anything or the counts have
    few steps. What is decided at one threshold caps the counts below it.
    """
    is_stepped = len(np.unique(rising[:, 1].sum(axis=1))) <= FEW_STEPS
    done, last = dict[int, Array](), len(rising) - 1
    wanted, matters = {last // 2}, is_stepped
    while wanted and len(done) < _MOST_DECIDED:
        done |= {k: np.array(decided(k)) for k in wanted}
        matters = matters or any(not np.array_equal(done[k], rising[k]) for k in wanted)
        if matters and not {0, last} <= done.keys():
            wanted = {0, last} - done.keys()
            continue
        steps = [(a, b) for a, b in pairwise(sorted(done)) if b - a > 1 and not np.array_equal(done[a], done[b])]
        wanted = {(a + b) // 2 for a, b in steps} if matters else set()
    rising[list(done)] = list(done.values())
    return np.asarray(np.minimum.accumulate(rising[::-1], axis=0)[::-1])


def _up_to(ends: Array, groups: Array, limits: Array) -> Array:
    """How many ends are at most each limit, with a last axis for the replicates."""
    parts = np.split(ends, groups[1:-1])
    return np.stack([np.searchsorted(np.sort(part), limits, "right") for part in parts], axis=-1)
