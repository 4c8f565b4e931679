"""What the engines that follow the formula's structure, and build no cells, share."""

from abc import abstractmethod
from collections.abc import Sequence

from evidence.core.grid import Grid
from evidence.engines.bounder import Bounder
from evidence.engines.resolution import SKETCH, Resolution
from evidence.engines.sliced import SlicedEngine
from evidence.problem.space import Space
from evidence.ranges.formula import Formula

_MOST_SLICES = 2_500_000
"""In all inputs together, which keeps the memory under a gigabyte."""
_SLICE_WORK = 2.0
"""Microseconds for each slice of each input."""


class StructuralEngine(SlicedEngine):
    @abstractmethod
    def on(self, space: Space, model: Formula, coarse: bool) -> Bounder | None:
        """The bounder on these slices. A `coarse` one is for plots, which ask many questions and need few digits."""

    @property
    def stands_alone(self) -> bool:
        """Whether the problem is too large for cells."""
        return self.scope.layouts.for_half_lines(self.scope.resolution) is None

    def applies(self) -> bool:
        scope = self.scope
        if scope.formula is None or scope.exact or scope.textbook or scope.constraints:
            return False
        # Cells are sharp where the slices are settled, and fine where there are only two inputs.
        return self.stands_alone if scope.settled else len(scope.slicing.varying) >= 3

    def build(self, resolution: Resolution, half_line: bool) -> Bounder | None:
        return self._on(self.scope.layouts.structure_space(resolution), resolution is SKETCH)

    def forecast(self, resolution: Resolution, half_line: bool) -> float:
        slicing = self.scope.slicing
        return _SLICE_WORK * (sum(slicing.least) + len(slicing.open) * self.scope.layouts.structure_slices(resolution))

    def first(self, resolution: Resolution | None = None, half_line: bool = True) -> Bounder | None:
        return super().first(resolution)  # means share the bounder of half-lines

    def rebuild(self, bounder: Bounder, grids: Sequence[Grid], gap: float) -> Bounder | None:
        return None if sum(map(len, grids)) > _MOST_SLICES else self._on(self.scope.layouts.space(grids), False)

    def _on(self, space: Space | None, coarse: bool) -> Bounder | None:
        model = self.scope.formula
        return None if space is None or model is None else self.on(space, model, coarse)
