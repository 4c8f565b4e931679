"""The signs that rewriting relies on, proved on one box within a limit of work."""

import numpy as np

from evidence.core import work
from evidence.formulas.node import Node
from evidence.formulas.program import Doubt, Program
from evidence.ranges.linear.proving import sign_of
from evidence.rigorous.intervals import Box

_SEARCH_WORK = 600_000
"""For all the searches of one rewriting. A long recurrence asks for a sign at each step, each dearer than the last."""


class Signs:
    """A search may take `boxes` boxes. Once the work is spent, only signs that plain intervals show are found."""

    def __init__(self, box: Box, boxes: int) -> None:
        self._box, self._boxes, self._left = box, boxes, float(_SEARCH_WORK)
        self._known: dict[Node, int] = {}

    def of(self, node: Node) -> int:
        """1 or -1 if the node is proved to be defined and to have that sign on the whole box, and otherwise 0."""
        if node not in self._known:
            self._known[node] = self._searched(node) if self._left > 0 else self._evident(node)
        return self._known[node]

    def _searched(self, node: Node) -> int:
        with work.metered(self._left) as meter:
            sign = sign_of(node, self._box, most=self._boxes)
        self._left -= meter.spent
        return self._evident(node) if meter.exhausted else sign

    def _evident(self, node: Node) -> int:
        image = Program(node).intervals(self._box, doubt := Doubt())
        return 0 if np.any(doubt.maybe) else 1 if image.lo > 0 else -1 if image.hi < 0 else 0
