"""Which cells the search can take, and the form of the expression and its slopes that suits them."""

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.formulas.domain import guards
from evidence.formulas.node import Node, ordered
from evidence.formulas.program import Doubt, Program
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.mean_value import Survey, is_wide
from evidence.ranges.bisection.search import CHUNK, Search
from evidence.ranges.budget import Budget
from evidence.ranges.model import Ranges
from evidence.ranges.rewriting.roots import without_cancellation
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box

_FAR = 1e100
"""A cell that reaches past this is as good as unbounded: halving it gets nowhere."""
_KEPT_SURVEYS = 32
_FACTORS = ("neg", "mul", "div", "whole_power", "sqrt")


class Searcher:
    """For one continuous expression. It keeps the slopes that it has derived."""

    def __init__(self, root: Node) -> None:
        self._root = root
        self._surveys: dict[tuple[Node, tuple[str, ...], frozenset[Node]], Survey] = {}

    def ranges(self, cells: Box, budget: type[Budget]) -> tuple[Ranges, Array]:
        """The ranges on a list of cells, and the cells left out because they are unbounded or may be undefined."""
        usable = np.logical_and.reduce([(x.lo > -_FAR) & (x.hi < _FAR) for x in cells.values()])
        result, root, doubt = Ranges.blank(len(usable)), self._root, Doubt()
        if usable.any() and guards(root):
            bounded = _chosen(cells, usable)
            root = self._steadied(bounded)
            Program(root).intervals(bounded, doubt)
            usable[usable] = np.logical_not(doubt.maybe)
        if usable.any():
            cells = _chosen(cells, usable)
            survey = self._survey(root, cells)
            result.put(usable, Search(survey, cells).run(budget.together(int(usable.sum()), survey.cost)))
        return result, ~usable

    def _steadied(self, cells: Box) -> Node:
        try:
            return without_cancellation(self._root, {name: x.hull() for name, x in cells.items()})
        except EvidenceError:  # a constant grew past its limit
            return self._root

    def _survey(self, root: Node, cells: Box) -> Survey:
        wide = tuple(name for name, x in cells.items() if is_wide(x.lo, x.hi).any())
        key = root, wide or tuple(cells), _nonzero(root, cells)
        if key not in self._surveys:
            if len(self._surveys) >= _KEPT_SURVEYS:
                self._surveys.clear()
            self._surveys[key] = Survey(*key)
        return self._surveys[key]


def _chosen(cells: Box, chosen: Array) -> Box:
    return cells if chosen.all() else {name: x[chosen] for name, x in cells.items()}


def _nonzero(root: Node, cells: Box) -> frozenset[Node]:
    """The nodes that are zero nowhere in any cell. Their sign may differ from one cell to the next."""
    nodes, size = ordered(root), len(next(iter(cells.values())).lo)
    batch, found = Batch(nodes), set(nodes)
    for start in range(0, size, CHUNK):
        values = batch.run({name: x[start : start + CHUNK] for name, x in cells.items()})
        found -= {node for node, x in zip(nodes, values, strict=True) if np.any((x.lo <= 0) & (x.hi >= 0))}
    for node in nodes:  # floats lose sight of this where a value underflows
        if node.op == "exp" or (node.op in _FACTORS and found.issuperset(node.args)):
            found.add(node)
    return frozenset(found)
