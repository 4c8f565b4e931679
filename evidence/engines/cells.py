"""What the engines that work on a table or a frontier share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

from evidence.core.grid import Grid
from evidence.core.randomset import Tail
from evidence.engines.bounder import Bounder
from evidence.engines.envelopes import ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, inner_sum, loosened
from evidence.engines.resolution import SKETCH, Resolution
from evidence.engines.sliced import SlicedEngine
from evidence.geometry.cells import Geometry
from evidence.geometry.table import KEPT
from evidence.rigorous.exact import float_above


class CellEngine(SlicedEngine):
    takes_any_event = True

    @abstractmethod
    def on(self, geometry: Geometry, gap: float) -> Bounder:
        """The bounder on these cells. Any solver in it need not close more than a small part of `gap`."""

    def build(self, resolution: Resolution, half_line: bool) -> Bounder | None:
        layouts = self.scope.layouts
        geometry = layouts.for_half_lines(resolution) if half_line else layouts.for_any_event(resolution)
        return self._listed(geometry, 1.0)

    def rebuild(self, bounder: Bounder, grids: Sequence[Grid], gap: float) -> Bounder | None:
        assert bounder.geometry is not None
        return self._listed(self.scope.layouts.finer(bounder.geometry, grids, gap), gap)

    def _listed(self, geometry: Geometry | None, gap: float) -> Bounder | None:
        if geometry is None:
            return None
        bounder = self.on(geometry, gap)
        bounder.table = self.scope.layouts.listing(geometry)
        return bounder

    def forecast(self, resolution: Resolution, half_line: bool) -> float:
        return self.scope.layouts.likely_work(resolution, half_line)

    def promise(self, half_line: bool) -> float:
        return self.promise_at(self.scope.resolution, half_line)

    @property
    def sketch_promise(self) -> float:
        return self.promise_at(SKETCH, True)

    def promise_at(self, resolution: Resolution, half_line: bool) -> float:
        """About one slice of each input is in doubt, and in a tail, where searches are mostly asked, two."""
        slices = self.scope.layouts.likely_slices(resolution, half_line)
        return len(self.scope.slicing.open) * (2 if self.scope.model.searches else 1) / slices

    def table_envelopes(self, sign: int) -> Iterator[EnvelopeStep]:
        """The ends of a table's cells, in order, with their masses under independence."""
        yield EnvelopeStep(ENVELOPE_COST, partial(self._table_envelope, sign), self.promise_at(SKETCH, False))

    def _table_envelope(self, sign: int) -> EnvelopeFinding:
        table = self.scope.layouts.for_any_event(SKETCH)
        if table is None or table.space.size > KEPT:
            return EnvelopeFinding()
        masses, error = table.masses(), float_above(table.space.mass_error)
        outer = Tail.of(table.images().signed(sign).lo, masses)

        def inner() -> Tail:
            return loosened(inner_sum(table.images(True).signed(sign).lo, masses), -error)

        return EnvelopeFinding(loosened(outer, error), inner)
