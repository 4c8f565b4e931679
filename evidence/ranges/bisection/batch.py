"""Several expressions enclosed in one run, which computes once what they share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evidence.core import work
from evidence.formulas.node import Fold, Node
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.rigorous.intervals import Box
from evidence.rigorous.signed import Signed

_EXACTING_COST = 10
"""The `Operation.cost` of a sum or a product that looks for exact results."""
_CALL_WORK = 9
"""The work of a quick sum or product, however few the boxes."""
_BOX_WORK = 0.004
"""Its work for each box."""


class Batch:
    """The natural extensions of `roots`. If `exacting`, exact sums and products get no allowance, as in `Program`."""

    def __init__(self, roots: Sequence[Node], *, exacting: bool = False) -> None:
        self._exacting, self._all = exacting, Node("all", tuple(roots))
        self._fold = Fold(self._all)
        nodes = self._fold.nodes[:-1]
        leaves = (node for node in nodes if not node.args and not node.uses)
        self._constants = {node: Signed.of(Program(node).intervals({})) for node in leaves}
        operations = (OPERATIONS[node.op] for node in nodes if node.args)
        self._cost = sum(_EXACTING_COST if exacting and each.exacting else each.cost for each in operations)

    def run(self, box: Box) -> list[Signed]:
        def visit(node: Node, arguments: list[Any]) -> Any:
            if node is self._all:
                return arguments
            if node.op == "input":
                return Signed.of(box[node.value])
            return _applied(node, arguments, self._exacting) if arguments else self._constants[node]

        size = max((np.size(box[name].lo) for name in self._all.uses), default=1)
        work.charge(self._cost * (_CALL_WORK + _BOX_WORK * size))
        with np.errstate(all="raise"):
            values: list[Signed] = self._fold.run(visit, cost=lambda _: 0)
        return values


def _applied(node: Node, arguments: list[Signed], exacting: bool) -> Signed:
    operation = OPERATIONS[node.op]
    if operation.quick and not exacting:
        try:
            return operation.quick(*arguments, *node.parameters)
        except FloatingPointError:
            pass
    general = operation.exacting if exacting and operation.exacting else operation.interval
    with np.errstate(all="ignore"):
        return Signed.of(general(*(each.interval for each in arguments), *node.parameters))
