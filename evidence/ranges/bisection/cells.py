"""The search put to the ranges of one expression on a list of cells: which enclosures, what goal, and how much work."""

from collections.abc import Callable, Sequence

import numpy as np

from evidence.core import deadline, work
from evidence.formulas.domain import OutsideDomain, guards
from evidence.formulas.node import Node, ordered
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.boxes import Enclosure, is_wide
from evidence.ranges.bisection.enclosures import LinearEnclosure, NaturalEnclosure
from evidence.ranges.bisection.mean_value import MeanValueEnclosure
from evidence.ranges.bisection.proofs import defined_on
from evidence.ranges.bisection.search import CHUNK, Limit, least
from evidence.ranges.bisection.slopes import slope
from evidence.ranges.model import RANGE_TOLERANCE, Ranges
from evidence.ranges.rewriting.roots import without_cancellation
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval

TABLE_BOXES = 2
"""Boxes for each cell of a table. Its cells are many and small, so a range that stays a little wide costs little."""
SAMPLE_BOXES = 1200
"""Boxes for each sample, which stays wide however many are drawn: enough for inner extremes in three inputs."""
_COMMON_BOXES = 60_000
"""Boxes on top of those, so that a few cells are searched to the end."""
_WORK_A_CELL = 65
"""The most work for a cell, on average, so that a million samples take about a minute."""
_IRREGULAR_WORK_A_CELL = 300
"""The same at a jump, at the edge of the domain or on a half-line, where a split halves the gap and no more."""
_LEAST_WORK = 1.4e6
"""The work that a list of cells may have however short it is."""
_ROUNDS = 100
"""Enough to halve two variables until each is a point."""
_SLOPE_WORK = 2e6
"""The limit on deriving the slopes of one expression. A longer one is searched without them."""
_NODE_WORK = 20
"""The work of writing one node of a derivative."""
_KEPT_ENCLOSURES = 32
"""So many sets of slopes are kept. Most formulas need one or two."""

_Kind = tuple[Node, tuple[str, ...], frozenset[Node] | None]
"""An expression, the variables that move, and the nodes that are never zero (None for irregular cells)."""


class RangeSearch:
    """For one expression. It keeps the slopes that it has derived.

    A cell is regular if it is bounded, and plain intervals show the expression to be defined and continuous on it.
    """

    def __init__(self, program: Program, plain_slope: Callable[[str], Program], *, exacting: bool) -> None:
        self._program, self._root, self._plain_slope = program, program.nodes[-1], plain_slope
        self._exacting = exacting
        self._kept: dict[_Kind, Sequence[Enclosure]] = {}

    def undefined(self, cells: Box, boxes_a_cell: float) -> Array:
        """The cells on which the expression is not proved to be defined."""
        _, suspect = self._stable_form(cells)
        if suspect.any():
            limit = _limit(int(suspect.sum()), boxes_a_cell, _IRREGULAR_WORK_A_CELL)
            suspect[suspect] = ~defined_on(self._program, _chosen(cells, suspect), limit)
        return suspect

    def ranges(self, cells: Box, boxes_a_cell: float) -> Ranges:
        """The ranges where the expression is defined."""
        stable, suspect = self._stable_form(cells)
        regular = _is_bounded(cells) & ~suspect & (not self._exacting)
        result = Ranges.blank(len(regular))
        if regular.any():
            part = _chosen(cells, regular)
            limit = _limit(int(regular.sum()), boxes_a_cell, _WORK_A_CELL)
            result.put(regular, self._search(stable, _nonzero(stable, part), part, limit))
        if not regular.all():
            limit = _limit(int((~regular).sum()), boxes_a_cell, _IRREGULAR_WORK_A_CELL)
            result.put(~regular, self._search(self._root, None, _chosen(cells, ~regular), limit))
        return result

    def _stable_form(self, cells: Box) -> tuple[Node, Array]:
        """A form for the bounded cells in which roots do not cancel, and the cells on which it may be undefined."""
        bounded, root = _is_bounded(cells), self._root
        suspect = np.zeros(len(bounded), bool)
        if not guards(root):
            return root, suspect
        if bounded.any() and not self._exacting:
            root = without_cancellation(root, {name: x.hull() for name, x in _chosen(cells, bounded).items()})
        self._program.intervals({name: x.hull() for name, x in cells.items()}, outside := OutsideDomain())
        if outside.maybe:  # one look at the hull mostly clears all cells
            self._program.intervals(cells, outside := OutsideDomain())
            suspect |= outside.maybe
        if root != self._root:
            Program(root).intervals(_chosen(cells, bounded), outside := OutsideDomain())
            suspect[bounded] = outside.maybe
        return root, suspect

    def _search(self, root: Node, nonzero: frozenset[Node] | None, cells: Box, limit: Limit) -> Ranges:
        moving = tuple(name for name, x in cells.items() if is_wide(x.lo, x.hi).any()) or tuple(cells)
        kind = root, moving, nonzero
        if (enclosures := self._kept.get(kind)) is None:
            if len(self._kept) >= _KEPT_ENCLOSURES:
                self._kept.clear()
            enclosures = self._kept[kind] = self._enclosures(*kind)
        bound, found = least(cells, moving, (1, -1), enclosures, _WithinTolerance(), limit)
        outer = Interval(bound[::2], -bound[1::2])
        # Past a jump, what was found need not be a value.
        return Ranges.within(outer) if self._exacting else Ranges(outer, Interval(found[::2], -found[1::2]))

    def _enclosures(self, root: Node, moving: Sequence[str], nonzero: frozenset[Node] | None) -> list[Enclosure]:
        first: Enclosure = NaturalEnclosure(self._program)
        with work.apart(_SLOPE_WORK):
            slopes = [self._derivative(n) if nonzero is None else slope(root, n, nonzero) for n in moving]
            first = MeanValueEnclosure(root, moving, slopes, guarded=nonzero is None, exacting=self._exacting)
        with work.apart():
            return [first, LinearEnclosure(root, moving)] if self._program.continuous else [first]

    def _derivative(self, name: str) -> Node:
        nodes = self._plain_slope(name).nodes
        work.charge(_NODE_WORK * len(nodes))  # whether or not it was kept, so that the limit falls in the same place
        return nodes[-1]


def _limit(size: int, boxes_a_cell: float, work_a_cell: float) -> Limit:
    return Limit(_COMMON_BOXES + boxes_a_cell * size, max(_LEAST_WORK, work_a_cell * size), _ROUNDS)


class _WithinTolerance:
    """The goal that each end of each range is known to `RANGE_TOLERANCE`."""

    def enough(self, best: Array, first: Array, owner: Array) -> Array:
        # The first value gives a size to an end that is at zero.
        least_found, size = best[owner], np.abs(first[owner])
        size = np.abs(least_found) + np.where(size < np.inf, size, 0.0)
        return np.asarray(least_found - RANGE_TOLERANCE * np.fmin(size, LARGEST))

    def scale(self, best: Array, owner: Array) -> Array:
        """The width of the range."""
        return np.asarray(np.abs(best[owner] + best[owner ^ 1]))


def _is_bounded(cells: Box) -> Array:
    return np.asarray(np.logical_and.reduce([np.isfinite(x.lo) & np.isfinite(x.hi) for x in cells.values()]))


def _chosen(cells: Box, chosen: Array) -> Box:
    return cells if chosen.all() else {name: x[chosen] for name, x in cells.items()}


def _nonzero(root: Node, cells: Box) -> frozenset[Node]:
    """The nodes that are zero nowhere in any cell. Their sign may differ from one cell to the next."""
    nodes, size = ordered(root), len(next(iter(cells.values())).lo)
    batch, found = Batch(nodes), set(nodes)
    if size > CHUNK and all(x.lo > 0 or x.hi < 0 for x in batch.run({name: x.hull() for name, x in cells.items()})):
        return frozenset(found)
    for start in deadline.watched(range(0, size, CHUNK)):
        values = batch.run({name: x[start : start + CHUNK] for name, x in cells.items()})
        found -= {node for node, x in zip(nodes, values, strict=True) if not np.all((x.lo > 0) | (x.hi < 0))}
    for node in nodes:  # floats lose sight of this where a value underflows
        operation = OPERATIONS.get(node.op)
        if operation and (operation.never_zero or (operation.keeps_nonzero and found.issuperset(node.args))):
            found.add(node)
    return frozenset(found)
