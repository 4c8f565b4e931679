"""The slices that runs are chosen on. They start few, and are split where an answer is in doubt."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evidence.core.errors import UnsuitedError
from evidence.core.grid import Grid
from evidence.engines.layouts import Layouts, Limits
from evidence.engines.resolution import Resolution
from evidence.engines.scope import Scope
from evidence.geometry.orthants import Orthants
from evidence.geometry.table import Table
from evidence.rigorous.exact import Array, is_moderate
from evidence.simulators.inferred import Inferred
from evidence.simulators.spent_runs import SpentRuns

MOST_INPUTS = 12
"""With more inputs to slice, each would have two or three slices."""
_FINEST = 2**16
"""Every edge is one of about this many, which are graded into the tails."""
_MOST_CELLS = 1_000_000
"""Each round builds the table anew, which takes about a second at this size."""
_MOST_COPULA_CELLS = 150_000
"""The same where each cell's mass comes from a copula."""
_MOST_CONSTRAINED_CELLS = 3000
"""The same where each round solves the LP for partial knowledge."""
_FIRST_SLICES = 4
_ROOM_TO_GROW = 16
"""The first lattice has at most this fraction of the most cells, if two slices an input allow."""
_MANY_INPUTS = 6
"""No run clears an unbounded slice. With more inputs than this, there would be no room to thin those later."""
_TAIL = 0.11
"""They then start as this share of the finest edges, which is a mass of about 0.001."""
_HALF_LOSES = 0.25
"""Half a slice has half the mass and half the width, and so this share of the loss."""


@dataclass(frozen=True, eq=False)
class OnRuns(Scope):
    """A scope whose model is inferred from runs, and whose only cells are those of a lattice."""

    grids: Sequence[Grid] = ()

    @property
    def model(self) -> Inferred:
        assert isinstance(self.case.model, Inferred)
        return self.case.model

    @cached_property
    def table(self) -> Table:
        return Orthants(self.space(self.grids), ties=0)

    @cached_property
    def layouts(self) -> Layouts:
        return _OneTable(self)


class _OneTable(Layouts):
    def __init__(self, scope: OnRuns) -> None:
        super().__init__(scope.case, scope.blocks, scope.constraints, scope.slicing, Limits(_MOST_CELLS, True, False))
        self._scope, self.refinable = scope, set()

    def _first_table(self, resolution: Resolution) -> Table:
        return self._scope.table


class RunLattice:
    """For each level, some of the edges of its finest grid. They are kept with the runs, for results to share."""

    def __init__(self, scope: Scope, spent_runs: SpentRuns) -> None:
        self._scope, self._ledger, case = scope, spent_runs, scope.case
        self._finest = scope.slicing.grids(_FINEST)
        # Runs are compared input by input, so a level counts once for each input that it moves.
        self._inputs = [sum(name in case.model.names for name in level) for level in case.coupling.levels]
        sliced = sum(count for count, grid in zip(self._inputs, self._finest, strict=True) if len(grid) > 1)
        if sliced > MOST_INPUTS:
            raise UnsuitedError(
                f"runs= takes at most {MOST_INPUTS} inputs that are neither numbers nor intervals, and this model has "
                f"{sliced}; give the least important as intervals, or estimate with monte_carlo"
            )
        copulas = any(block.copula is not None for block in scope.blocks)
        self.most_cells = (
            _MOST_CONSTRAINED_CELLS if scope.constraints else _MOST_COPULA_CELLS if copulas else _MOST_CELLS
        )
        self.key = (self.most_cells, repr(case.coupling.levels), *(grid.edges[-1] for grid in self._finest))
        self.key += (*map(len, self._finest), *case.inputs.values())
        if self.key not in spent_runs.edges:
            spent_runs.edges[self.key] = self._first_edges(sliced)

    def _first_edges(self, sliced: int) -> list[Array]:
        case, edges = self._scope.case, []
        slices = min(_FIRST_SLICES, max(2, int((self.most_cells / _ROOM_TO_GROW) ** (1 / max(1, sliced)))))
        crowded = sliced > _MANY_INPUTS and 3**sliced <= self.most_cells
        for grid, level in zip(self._finest, case.coupling.levels, strict=True):
            supports = (case.inputs[name].support for name in level)
            unbounded = not all(is_moderate(x.lo) and is_moderate(x.hi) for x in supports)
            shares = np.array([0, _TAIL, 1 - _TAIL, 1]) if crowded and unbounded else np.arange(slices + 1) / slices
            edges.append(np.unique(np.rint(shares * len(grid)).astype(int)))
        return edges

    @property
    def _edges(self) -> list[Array]:
        return self._ledger.edges[self.key]

    @property
    def cells(self) -> int:
        return self._cells([len(each) - 1 for each in self._edges])

    def _cells(self, sizes: Sequence[int]) -> int:
        return math.prod(size**count for size, count in zip(sizes, self._inputs, strict=True))

    def scope(self, model: Inferred) -> OnRuns:
        scope = self._scope
        case = replace(scope.case, models={scope.case.outputs[0]: model})
        grids = [Grid(grid.edges[chosen]) for grid, chosen in zip(self._finest, self._edges, strict=True)]
        return OnRuns(case, scope.free, scope.blocks, scope.constraints, scope.n, grids=grids)

    def refine(self, losses: Sequence[Array], cells: int, most_added: int) -> bool:
        """Halve the slices that lose most for the cells that halving adds. False if none could be halved.

        `losses` are by level and slice. The lattice grows to `cells`, and a level by `most_added` slices or by
        as many as it has.
        """
        sizes = [len(each) - 1 for each in self._edges]
        added: list[list[int]] = [[] for _ in sizes]
        queues = [
            sorted(
                (-float(loss), int(a), int(b))
                for loss, a, b in zip(own, edges, edges[1:], strict=False)
                if loss and b > a + 1
            )
            for own, edges in zip(losses, self._edges, strict=True)
        ]
        while levels := [
            i for i, queue in enumerate(queues) if queue and len(added[i]) < max(most_added, sizes[i] // 2)
        ]:
            i = min(levels, key=lambda i: queues[i][0][0] * sizes[i] / self._inputs[i])
            if self._cells([size + (k == i) for k, size in enumerate(sizes)]) > min(cells, self.most_cells):
                break
            loss, start, stop = heapq.heappop(queues[i])
            middle = (start + stop) // 2
            added[i].append(middle)
            sizes[i] += 1
            for a, b in ((start, middle), (middle, stop)):
                if b > a + 1:
                    heapq.heappush(queues[i], (loss * _HALF_LOSES, a, b))
        self._ledger.edges[self.key] = [
            np.union1d(old, np.array(new, int)) for old, new in zip(self._edges, added, strict=True)
        ]
        return any(added)
