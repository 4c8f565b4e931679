"""Choosing which of many rising thresholds to ask about. A CDF rises, so each answer also bounds its neighbours."""

from collections.abc import Callable, Iterator

import numpy as np

from evidence.rigorous.exact import Array

_ROUND_SHARE = 8
"""A round takes one threshold for so many already asked, since weighing all of them costs as much as asking one."""


def halving(asked: Array, doubt: Callable[[], Array]) -> Iterator[int]:
    """The middle of each stretch of thresholds that is in doubt, the worst first, until none is left.

    `doubt` gives what is still open at each threshold, and 0 where that will do. Each is marked in `asked` as it is
    handed out.
    """
    while (weights := np.where(asked, 0.0, doubt())).any():
        edges = np.flatnonzero(np.diff(np.concatenate([[0], weights > 0, [0]])))
        first, stop = edges[::2], edges[1::2]
        worst = np.argsort(-np.add.reduceat(weights, first), kind="stable")
        for middle in ((first + stop - 1) // 2)[worst[: 1 + asked.sum() // _ROUND_SHARE]].tolist():
            asked[middle] = True
            yield middle


def neighbours(asked: Array) -> tuple[Array, Array]:
    """For each threshold, the nearest that was asked on either side: −1, or their number, where there is none."""
    numbers = np.arange(len(asked))
    before = np.maximum.accumulate(np.where(asked, numbers, -1))
    after = np.minimum.accumulate(np.where(asked, numbers, len(asked))[::-1])[::-1]
    return before, after


def rise(values: Array, asked: Array) -> Array:
    """How much `values` change across the stretch that each threshold lies in; infinite beyond the outermost asked.

    Values with several columns count by the one that changes most.
    """
    before, after = neighbours(asked)
    rows = values.reshape(len(asked), -1)
    change = np.abs(rows[np.minimum(after, len(asked) - 1)] - rows[before]).max(axis=1)
    return np.where((before < 0) | (after == len(asked)), np.inf, change)
