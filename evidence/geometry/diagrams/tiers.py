"""The diagrams of one problem, on tiers of a few sizes.

A diagram gives for every cell a value of sign·Y. The outer one is at most all values on the cell, and the inner one is
at least some value that is taken. Where nothing was rounded and no input is subdivided, they are the same.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from evidence.core.events import Event
from evidence.geometry.diagrams.circuit import NoCircuitError
from evidence.geometry.diagrams.layout import Layout
from evidence.geometry.diagrams.tier import Tier
from evidence.inputs.evidence.focal import Focal
from evidence.problem.space import Space
from evidence.ranges.formula import Formula

SMALL_TABLE = 4096
"""A table of this many cells is quickly listed."""
MOST_SLICES = 4000
"""On all axes together."""
SIZES = (2**21, 2**23, 2**25)
"""The edges that a diagram with many values may have, on each tier. An edge takes four bytes."""
_SLIVERS = 1e-8
"""The mass that the slices around the jumps of a discrete SciPy distribution may have."""


def signs_of(event: Event) -> set[int]:
    """The ends of the range that decide an event: 1 for the lower, and -1 for the upper."""
    return {ray.sign for part in event.parts for ray in part}


class DiagramTiers:
    """`sheets` serve every question, and are kept."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @staticmethod
    def of(space: Space) -> DiagramTiers | None:
        """None unless the model is a bounded formula of monotone pieces, with few focal elements but many cells."""
        if not isinstance(space.model, Formula) or sum(space.shape) > MOST_SLICES or space.size <= SMALL_TABLE:
            return None
        for axis in space.axes:
            sliced = (x for name, x in axis.outer.items() if not isinstance(space.case.inputs[name], Focal))
            if any(axis.grid.masses[x.lo < x.hi].sum() > _SLIVERS for x in sliced):
                return None
        try:
            return DiagramTiers(Layout(space, space.model))
        except NoCircuitError:
            return None

    def _series(self, only_for: Event | None) -> list[Tier]:
        tiers: list[Tier] = []
        for size in SIZES:
            tiers.append(Tier(self.layout, size, tiers[-1] if tiers else None, only_for))
        return tiers

    @cached_property
    def tiers(self) -> list[Tier]:
        return self._series(None)

    def outgrown(self, tier: Tier, sign: int) -> bool:
        """Whether a diagram was rounded, though its values lie on a lattice for which a later tier has room."""
        built = tier.end(sign)
        return built.rounded and tier.most_values < built.diagram.lattice() <= self.tiers[-1].most_values

    def tiers_for(self, signs: set[int], event: Event | None = None) -> Iterator[Tier]:
        """The first tier, and then those with room for all values. If none has, some for this event alone."""
        if event is not None and any(map(self.layout.needs_parts, signs)):
            yield from self._series(event)  # the parts of subdivided elements make many values that no event needs
            return
        first, *others = self.tiers
        yield first
        if all(self.outgrown(first, sign) for sign in signs):
            needed = max(first.end(sign).diagram.lattice() for sign in signs)
            yield from (tier for tier in others if tier.most_values >= needed)
        else:
            yield from others if event is None else self._series(event)
