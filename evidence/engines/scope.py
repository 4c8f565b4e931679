"""What all engines of one result share: the problem, how its levels are coupled, and what the user asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.core import deadline, work
from evidence.core.grid import Grid
from evidence.engines.layouts import Layouts, Limits
from evidence.engines.resolution import FINE, RESERVES, Resolution
from evidence.engines.spread import Spread
from evidence.problem.case import Case
from evidence.problem.coupling import Block, Constraint
from evidence.problem.slicing import SliceCounts, Slicing
from evidence.problem.space import Space
from evidence.ranges.formula import Formula
from evidence.ranges.model import Model
from evidence.rigorous.intervals import REALS, Interval

_MOST_SUMMED_CELLS = 2_000_000_000
_MOST_PRICED_CELLS = 20_000_000
_MOST_CONSTRAINED_CELLS = 1_000_000
_MOST_TEXTBOOK_CELLS = 300_000
_MOST_EXACT_CELLS = 100_000
_GLANCE = 0.15
"""Seconds past the deadline for a rough look at the inputs."""


@dataclass(frozen=True, eq=False)
class Scope:
    """A problem under one of the two bounding methods."""

    case: Case
    free: bool
    """Whether the blocks may depend on each other in any way. If not, they are independent."""
    blocks: Sequence[Block]
    constraints: Sequence[Constraint]
    n: SliceCounts = None
    exact: bool = False
    """Whether answers must be exact fractions."""
    textbook: bool = False
    """Whether the user asked for the textbook LP."""
    resolution: Resolution = FINE

    @staticmethod
    def independent(case: Case, n: SliceCounts = None, exact: bool = False) -> Scope:
        return Scope(case, False, case.coupling.stated(), (), n, exact)

    @staticmethod
    def dependence_free(case: Case, n: SliceCounts = None, exact: bool = False, textbook: bool = False) -> Scope:
        return Scope(case, True, *case.coupling.free(), n, exact, textbook)

    @property
    def model(self) -> Model:
        return self.case.model

    @property
    def formula(self) -> Formula | None:
        """The model, if it is a formula."""
        return self.model if isinstance(self.model, Formula) else None

    @cached_property
    def groups(self) -> dict[str, int]:
        """A number for each input, so that those with different numbers are known to be independent."""
        if self.free and (len(self.blocks) > 1 or self.constraints):
            return dict.fromkeys(self.case.inputs, 0)
        first = {
            level: level if block.copula is None else block.places[0][0]
            for block in self.blocks
            for level, _ in block.places
        }
        return {name: first[level] for name, (level, _) in self.case.coupling.place.items()}

    @cached_property
    def slicing(self) -> Slicing:
        return Slicing(self.case, self.n, exact=self.exact)

    @property
    def settled(self) -> bool:
        """Whether the problem and `n` leave no slices to choose."""
        return not self.slicing.open

    @property
    def unrestricted(self) -> bool:
        """Whether the model is a formula and the user left the slices, the arithmetic and the solver to us."""
        restricted = self.slicing.asked or self.exact or self.textbook or self.resolution in RESERVES
        return self.formula is not None and not restricted

    @property
    def is_open(self) -> bool:
        """Whether the slices are ours to choose, and there are some to choose. Then no answer is exact."""
        return self.unrestricted and not self.settled

    @cached_property
    def rough_range(self) -> Interval:
        """All that the output can be, by plain intervals."""
        return REALS if self.formula is None else self.formula.rough_enclosure(self.case.whole_box()).hull()

    @cached_property
    def precise(self) -> bool:
        """Whether every cut is a point."""
        return all(self.case.inputs[name].one_valued for name in self.model.names)

    @cached_property
    def layouts(self) -> Layouts:
        table_only = self.exact or self.textbook or bool(self.constraints) or self.formula is None
        if not self.free:
            limits = Limits(_MOST_SUMMED_CELLS, table_only, self.exact)
        elif self.constraints:
            limits = Limits(_MOST_CONSTRAINED_CELLS, table_only, self.exact)
        elif self.exact:
            limits = Limits(_MOST_EXACT_CELLS, table_only, self.exact)
        elif self.textbook:
            limits = Limits(_MOST_TEXTBOOK_CELLS, table_only, self.exact, cell_cost=125)
        else:
            limits = Limits(_MOST_PRICED_CELLS, table_only, self.exact, cell_cost=2)
        return Layouts(self.case, self.blocks, self.constraints, self.slicing, limits)

    @property
    def spread(self) -> Spread:
        """Answers are worded after the deadline. A look at the inputs then gets one short try, and may be given up."""
        with suppress(deadline.OutOfTimeError), deadline.extended(next(self._extensions, 0.0)):
            return self._spread
        return Spread(np.array([0.0, 1.0]))

    @cached_property
    def _extensions(self) -> Iterator[float]:
        return iter([_GLANCE])

    @cached_property
    def _spread(self) -> Spread:
        """A simulator's comes from the runs that its table needs anyway."""
        table = self.layouts.for_any_event(self.resolution) if self.model.nominal else None
        with work.apart():  # only the first question would pay
            return Spread.sampled(self.case) if table is None else Spread.of(table.images())

    def space(self, grids: Sequence[Grid]) -> Space:
        """The cells on these grids, one for each level."""
        return Space(self.case, self.blocks, grids)
