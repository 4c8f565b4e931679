"""Several expressions enclosed in one run, which computes once what they share."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.core import work
from evidence.formulas import jumps
from evidence.formulas.node import Fold, Node
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.rigorous import signed
from evidence.rigorous.intervals import Box
from evidence.rigorous.signed import Signed

_QUICK: Mapping[str, Callable[..., Signed]] = MappingProxyType(
    {
        "neg": signed.negative,
        "add": signed.add,
        "mul": signed.multiply,
        "div": signed.divide,
        "whole_power": signed.whole_power,
        "sqrt": signed.sqrt,
    }
)
_EXACTING = MappingProxyType({"add": jumps.exact_sum, "mul": jumps.exact_product, "div": jumps.exact_quotient})
_COSTS = MappingProxyType({"neg": 0.3, "sin": 14, "cos": 14, "tan": 8, "pow": 8})
"""The time of an operation, where that of a quick sum or product is 1."""
_OTHER_COST = 3
"""The same for any other that has no quick form."""
_EXACTING_COST = 10
"""The same for a sum or a product that looks for exact results."""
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
        self._cost = sum(_cost(node.op, exacting) for node in nodes if node.args)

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


def _cost(op: str, exacting: bool) -> float:
    if exacting and op in _EXACTING:
        return _EXACTING_COST
    return _COSTS.get(op, 1 if op in _QUICK else _OTHER_COST)


def _applied(node: Node, arguments: list[Signed], exacting: bool) -> Signed:
    if node.op in _QUICK and not exacting:
        try:
            return _QUICK[node.op](*arguments, *node.parameters)
        except FloatingPointError:
            pass
    general = _EXACTING[node.op] if exacting and node.op in _EXACTING else OPERATIONS[node.op].interval
    with np.errstate(all="ignore"):
        return Signed.of(general(*(each.interval for each in arguments), *node.parameters))
