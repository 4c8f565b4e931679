"""Choosing finer slices where one question needs them."""

from collections.abc import Collection, Sequence

import numpy as np

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.engines.bounder import Bounder
from evidence.rigorous.exact import Array

_SHARE = 0.9
"""The slices that are split carry this much of the gap."""


def _least_split(scores: Sequence[Array]) -> float:
    """The score from which slices are split: the fewest slices that carry most of the total."""
    ranked = np.sort(np.concatenate(scores))[::-1]
    return 0.99 * float(ranked[min(np.searchsorted(np.cumsum(ranked), _SHARE * ranked.sum()), len(ranked) - 1)])


def finer_grids(bounder: Bounder, event: Event | None, levels: Collection[int], broadly: bool) -> list[Grid] | None:
    """The grids with those slices of `levels` split that leave most in doubt about the event; None if none does.

    Splitting only the worst slices can just move the trouble next door. `broadly` splits all that add anything.
    """
    space = bounder.space
    by_axis = dict(zip(space.sliced, (None if event is None else bounder.scores(event)) or (), strict=False))
    scores = {
        level: np.bincount(origin, by_axis[i], len(space.grids[level])) if i in by_axis else None
        for i, axis in enumerate(space.axes)
        for level, origin in axis.origin.items()
        if level in levels
    }
    least = _least_split([np.zeros(1), *(each for each in scores.values() if each is not None)])
    least, grids = min(least, 1e-300) if broadly else least, list(space.grids)
    for level, own in scores.items():
        grids[level] = grids[level].split(np.ones(len(grids[level]), bool) if own is None else own >= least)
    return grids if sum(map(len, grids)) > sum(map(len, space.grids)) else None
