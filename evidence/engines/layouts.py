"""Laying a problem out in cells: a frontier where the model is proved monotone, and otherwise a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from evidence.core.errors import UnsuitedError
from evidence.core.grid import Grid
from evidence.engines.resolution import Resolution
from evidence.geometry.cells import Geometry
from evidence.geometry.frontier import Frontier
from evidence.geometry.monotone import monotone
from evidence.geometry.table import KEPT, Table, likely_cost
from evidence.problem.case import Case
from evidence.problem.coupling import Block, Constraint
from evidence.problem.slicing import Slicing
from evidence.problem.space import Space
from evidence.ranges.formula import Formula
from evidence.simulators.blackbox import BlackBox

MOST_COLUMNS = 30_000_000
MOST_BLOCK_CELLS = 2_000_000
MOST_RUNS = 5_000_000
MOST_QUADRANT_CELLS = 15_000
_MOST_UNASKED = 5 * KEPT
"""A larger table is worth the wait only if the user asked for it, or nothing else can answer."""
_SMALL_TABLE = 3000
"""Up to this many cells, a table is quicker than a proof of monotonicity."""
_MOST_OPEN_INPUTS = 7
"""With more inputs to slice, a default table or frontier is too coarse to be worth computing."""
_THIN_TAILS = 1e-6
"""The mass that may be given up at each end of an input to make a model monotone."""
_THICK_TAILS = 0.1
"""The same as a last resort, where no table fits."""

_OPTIMISED_CELLS = 150
"""For a black box whose range is searched for, at some tens of runs a cell."""
_ONE_BY_ONE_CELLS = 1500
"""For a black box that is run a point at a time."""
_VECTORISED_CELLS = 64_000
"""For a black box that takes arrays."""
_SLOW_CELLS = 6
"""A cell of a joint block, or one that needs a search, costs at least this many plain ones."""
_SHORT_FORMULA = 100
"""So many operations take about a second on the first cells. A longer formula gets fewer, in proportion."""
_CONSTRAINED_CELLS = 16
"""A cell of the LP for partial knowledge costs this many."""
_CONSTRAINED_WORK = 20.0
"""Microseconds for such a cell."""
_SHARING = 0.85
"""Slices fall as this power of the number of quadrant-dependent pairs, which keeps their LP to about a second."""

_SETTLED_TIES = 30_000
"""How many ties one question decides in exact arithmetic, which takes a few seconds."""
_DEFAULT_TIES = 200
"""The same on slices of our own choosing, where they weigh little."""
_FULLY_SLICED = 200
"""More inputs than this share the slices of this many, which bounds the memory."""


@dataclass(frozen=True)
class Limits:
    """What a method and its settings allow."""

    most_cells: int
    table_only: bool
    exact: bool
    cell_cost: int = 1
    """How many plain cells one of this method's costs."""


class Layouts:
    """The cells of one problem at any resolution. Those that every question starts from are kept."""

    def __init__(
        self, case: Case, blocks: Sequence[Block], constraints: Sequence[Constraint], slicing: Slicing, limits: Limits
    ) -> None:
        self._case, self._model, self._slicing, self._limits = case, case.model, slicing, limits
        self._blocks, self._constraints = blocks, constraints
        self._ranked = {level for each in constraints if each.ranks for level, _ in each.places}
        self.refinable = set(slicing.sliceable) | self._ranked
        """The levels that finer slices can help."""
        self.for_any_event, self.for_half_lines = cache(self._first_table), cache(self._first_geometry)

    @cached_property
    def _joined(self) -> bool:
        """Whether some block has several sliced levels."""
        return any(sum(level in self._slicing.varying for level, _ in block.places) > 1 for block in self._blocks)

    @property
    def _few(self) -> bool:
        return len(self._slicing.open) <= _MOST_OPEN_INPUTS

    @property
    def _most_cells(self) -> int:
        if isinstance(self._model, BlackBox):
            return min(self._limits.most_cells, MOST_RUNS // 2)
        return min(self._limits.most_cells, _MOST_UNASKED) if self._model.searches else self._limits.most_cells

    @property
    def _ties(self) -> int:
        if self._limits.exact:
            return 10**9
        return _DEFAULT_TIES if self._slicing.open else _SETTLED_TIES

    def _table_budget(self, resolution: Resolution) -> tuple[int, int]:
        """The cells of a default table, and the most slices of one input in it."""
        model, cells = self._model, resolution.table_cells // self._limits.cell_cost
        if self._constraints:
            cells = _ONE_BY_ONE_CELLS if model.costly else resolution.table_cells // _CONSTRAINED_CELLS
            pairs = max(1, sum(each.ranks is None for each in self._constraints))
            slices = max(2, int(resolution.constrained_slices / pairs**_SHARING))
            return min(cells, resolution.table_cells) // pairs, slices
        if isinstance(model, BlackBox):
            usual = _OPTIMISED_CELLS if model.optimise else _ONE_BY_ONE_CELLS if model.costly else _VECTORISED_CELLS
            is_fine = resolution.table_cells > _VECTORISED_CELLS
            cells = usual if is_fine else max(5, usual * resolution.table_cells // 200_000)
            return cells, max(2, cells // 5)
        if isinstance(model, Formula) and model.searches:
            cells //= max(_SLOW_CELLS, self._length)
        elif self._joined or not isinstance(model, Formula):
            cells = self._for_length(cells) // _SLOW_CELLS
        else:
            cells = self._for_length(cells)
        return cells, resolution.table_slices

    @property
    def _length(self) -> int:
        return len(self._model.program.nodes) if isinstance(self._model, Formula) else 1

    def _for_length(self, cells: int) -> int:
        return cells * _SHORT_FORMULA // max(_SHORT_FORMULA, self._length)

    def _frontier_slices(self, resolution: Resolution) -> int:
        columns = self._for_length(resolution.frontier_columns)
        return self._slicing.size_within(columns, resolution.frontier_slices, frontier=True)

    def table_grids(self, resolution: Resolution) -> list[Grid]:
        grids = self._slicing.within(*self._table_budget(resolution))
        # A rank correlation bites only as finely as the levels are cut, even within one focal element.
        share = (resolution.table_cells / _CONSTRAINED_CELLS) ** (1 / max(2, len(self._slicing.varying)))
        for level in self._ranked.difference(self._slicing.sliceable):
            grids[level] = grids[level].merged(Grid.equal(max(2, int(min(60, share)))))
        return grids

    def likely_slices(self, resolution: Resolution, half_line: bool) -> int:
        """About how many slices each open input will get, told without building anything."""
        if half_line and self._expects_frontier:
            return self._frontier_slices(resolution)
        return self._slicing.size_within(*self._table_budget(resolution))

    def likely_work(self, resolution: Resolution, half_line: bool) -> float:
        """About the work of one plausibility on those slices."""
        if not self._few and not self._limits.table_only:
            return 0.0
        slices = self.likely_slices(resolution, half_line)
        sizes = sorted(slices if i in self._slicing.open else size for i, size in enumerate(self._slicing.least))
        if sizes and half_line and self._expects_frontier:
            sizes[-1] = sizes[-1].bit_length()  # the longest axis is bisected
        cells = min(math.prod(sizes), self._most_cells)
        return likely_cost(self._model, cells) + (_CONSTRAINED_WORK * cells if self._constraints else 0.0)

    @property
    def _expects_frontier(self) -> bool:
        return not (self._joined or self._limits.table_only or self._model.searches)

    def structure_slices(self, resolution: Resolution) -> int:
        return max(1, resolution.structure_slices * _FULLY_SLICED // max(len(self._slicing.open), _FULLY_SLICED))

    def structure_space(self, resolution: Resolution) -> Space | None:
        """For engines that take one block at a time, so that each block gets a budget of its own."""
        grids = self._slicing.grids(self.structure_slices(resolution))
        for block in (block for block in self._blocks if len(block.places) > 1):
            coarse = self._slicing.grids(int((resolution.table_cells / 10) ** (1 / len(block.places))))
            for level, _ in block.places:
                grids[level] = coarse[level]
        return self.space(grids)

    def space(self, grids: Sequence[Grid]) -> Space | None:
        """None if a block would have too many joint slices."""
        return None if self._block_cells(grids) > MOST_BLOCK_CELLS else Space(self._case, self._blocks, grids)

    def _block_cells(self, grids: Sequence[Grid]) -> int:
        joint = (block for block in self._blocks if len(block.places) > 1)
        return max((math.prod(len(grids[level]) for level, _ in block.places) for block in joint), default=0)

    def _quadrant_cells(self, grids: Sequence[Grid]) -> int:
        pairs = (each.places for each in self._constraints if each.ranks is None)
        return max((math.prod(len(grids[level]) for level, _ in places) for places in pairs), default=0)

    def table(self, grids: Sequence[Grid], most: float = math.inf) -> Table | None:
        cells = math.prod(map(len, grids))
        if cells > min(most, self._most_cells) or self._quadrant_cells(grids) > MOST_QUADRANT_CELLS:
            return None
        space = self.space(grids)
        return None if space is None else Table(space, self._ties, self._limits.exact)

    def frontier(self, grids: Sequence[Grid], allowance: float, most: int = MOST_COLUMNS) -> Frontier | None:
        """`allowance` is the mass that may be given up at each end of each input."""
        sizes = sorted(map(len, grids))
        if self._limits.table_only or math.prod(sizes[:-1]) > most or math.prod(sizes) <= _SMALL_TABLE:
            return None
        space = self.space(grids)
        if space is None or not isinstance(self._model, Formula) or (proof := monotone(space, allowance)) is None:
            return None
        frontier = Frontier(space, self._model, proof, self._ties)
        return frontier if frontier.usable() else None

    def listing(self, geometry: Geometry) -> Table | None:
        """The table of the same cells, if listing their ends is cheap and gives the exact quantile."""
        if geometry.space.size > KEPT:
            return None
        if isinstance(geometry, Table):
            return geometry
        return None if self._slicing.open else Table(geometry.space, self._ties)

    def finer(self, geometry: Geometry, grids: Sequence[Grid], gap: float) -> Geometry | None:
        """The same kind of cells on finer grids, giving up tails that are small beside the `gap` still open."""
        frontier = self.frontier(grids, min(_THIN_TAILS, gap / 100)) if geometry.rays_only else None
        return frontier or self.table(grids, _MOST_UNASKED)

    def _first_table(self, resolution: Resolution) -> Table | None:
        insists = self._slicing.asked or self._limits.table_only
        if not self._few and not self._limits.table_only:
            return None
        return self.table(self.table_grids(resolution), math.inf if insists else _MOST_UNASKED)

    def _first_geometry(self, resolution: Resolution) -> Geometry | None:
        if not self._few or self._limits.table_only:
            return self.for_any_event(resolution)
        grids = self._slicing.grids(self._frontier_slices(resolution))
        most = MOST_COLUMNS if self._slicing.asked else MOST_COLUMNS // 10
        allowance = _THIN_TAILS if self._slicing.open else 0.0
        frontier = None if self._joined else self.frontier(grids, allowance, most)
        return frontier or self.for_any_event(resolution) or self.frontier(grids, _THICK_TAILS, most)

    def refusal(self) -> UnsuitedError:
        """Why there are no cells, naming the limit that was passed."""
        grids = self._slicing.grids(1)
        sizes = [
            ("a quadrant-dependent pair", self._quadrant_cells(grids), MOST_QUADRANT_CELLS),
            ("a block of dependent inputs", self._block_cells(grids), MOST_BLOCK_CELLS),
            ("the table", math.prod(map(len, grids)), self._most_cells),
        ]
        what, cells, most = next((each for each in sizes if each[1] > each[2]), sizes[-1])
        if self._slicing.asked and not self._limits.exact:
            way = "lower n, or leave it out so that the engine chooses the slices and composes a true bound"
        elif isinstance(self._model, Formula) and self._limits.table_only and not self._constraints:
            way = "leave out exact= and solver="
        else:
            way = "use fewer slices or focal elements (ev.to_focal thins an input)"
        count = f"{cells:,}" if cells < 10**12 else f"about 10^{math.log10(cells):.1f}"
        return UnsuitedError(
            f"{what} would have {count} cells, past the limit of {most:,}, and no shortcut covers this problem; "
            f"{way}, or estimate with monte_carlo"
        )
