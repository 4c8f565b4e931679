"""Proving a model monotone on a space, apart from a few excluded slices."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline, work
from evidence.problem.space import Space
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array

_TRIMS = (1e-11, 1e-9, 1e-7, 1e-6, 1e-4, 1e-2, 0.1)
"""The masses that are tried for a tail to give up."""
_GIVING_BACK_WORK = 2e6
"""The limit on trying to give tails back, which takes several proofs for each."""


@dataclass(frozen=True)
class Monotone:
    """The model has these `directions` on the slices that are not `excluded`.

    A cell with an excluded slice counts as [−∞, ∞]. That loses nothing if the model is undefined there. Other excluded
    slices are thin tails, given up so that the rest is monotone.
    """

    directions: Mapping[str, int | None]
    excluded: list[Array]


def _directions(space: Space, model: Formula, excluded: list[Array]) -> dict[str, int | None] | None:
    deadline.check()
    if any(each.all() for each in excluded):
        return None
    hull = {n: x[~each].hull() for axis, each in zip(space.axes, excluded, strict=True) for n, x in axis.outer.items()}
    found = model.directions(hull)
    needed = (name for i in space.sliced for name in space.axes[i].outer)
    return found if all(found[name] for name in needed) else None


def monotone(space: Space, allowance: float) -> Monotone | None:
    """A proof of monotonicity that gives up at most `allowance` of mass at either end of any axis."""
    model = space.model
    if not isinstance(model, Formula):
        return None
    spoiled = [np.broadcast_to(model.spoiled(axis.outer), len(axis)) for axis in space.axes]
    if (found := _directions(space, model, spoiled)) is not None:
        return Monotone(found, spoiled)

    def excluded(trims: Mapping[tuple[int, int], float]) -> list[Array]:
        levels = [axis.grid.levels.lo for axis in space.axes]
        return [
            spoiled[i] | (edges[1:] <= trims.get((i, 0), 0)) | (1 - edges[:-1] <= trims.get((i, 1), 0))
            for i, edges in enumerate(levels)
        ]

    allowed = [trim for trim in _TRIMS if trim <= allowance]
    trims = {(i, end): allowed[-1] for i in space.sliced for end in (0, 1)} if allowed else {}
    if not trims or (found := _directions(space, model, excluded(trims))) is None:
        return None
    with work.metered(_GIVING_BACK_WORK):
        for end in trims:  # give back all that the proof can do without
            for trim in (0, *allowed[:-1]):
                if (better := _directions(space, model, excluded(trims | {end: trim}))) is not None:
                    trims[end], found = trim, better
                    break
    return Monotone(found, excluded(trims))
