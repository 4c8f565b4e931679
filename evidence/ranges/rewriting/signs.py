"""The signs that rewriting relies on, proved on one box within a limit of work."""

from evidence.core import work
from evidence.formulas.node import Node, fold_into
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.ranges.bisection.proofs import sign_of
from evidence.rigorous.intervals import Box, Interval

_SEARCH_WORK = 400_000
"""For all the searches of one rewriting. A long recurrence asks for a sign at each step, each dearer than the last."""


class Signs:
    """A search may take `boxes` boxes. Once the work is spent, only signs that plain intervals show are found."""

    def __init__(self, box: Box, boxes: int) -> None:
        self._box, self._boxes, self._meter = box, boxes, work.Meter(_SEARCH_WORK)
        self._known: dict[Node, int] = {}
        self._ranges: dict[Node, Interval | None] = {}

    def of(self, node: Node) -> int:
        """1 or -1 if the node is proved to be defined and to have that sign on the whole box, and otherwise 0."""
        if node not in self._known:
            self._known[node] = self._proved(node)
        return self._known[node]

    def _proved(self, node: Node) -> int:
        if not self._meter.exhausted:
            with work.resumed(self._meter):
                return sign_of(node, self._box, most=self._boxes)
        image = fold_into(self._ranges, node, self._range)
        return 0 if image is None else 1 if image.lo > 0 else -1 if image.hi < 0 else 0

    def _range(self, node: Node, args: list[Interval | None]) -> Interval | None:
        """None where the node may be undefined."""
        if not args:
            return Program(node).intervals(self._box)
        operation, arguments = OPERATIONS[node.op], (*args, *node.parameters)
        if any(arg is None for arg in args) or (operation.domain is not None and operation.domain(*arguments)[0]):
            return None
        return operation.interval(*arguments)
