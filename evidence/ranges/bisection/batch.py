"""Several expressions enclosed in one run, which computes once what they share."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from evidence.core import work
from evidence.formulas import jumps
from evidence.formulas.node import Node, ordered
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
_OTHER_COST = 3
"""The time of an operation, where that of a quick sum or product is 1."""
_EXACTING_COST = 10
"""The same for a sum or a product that looks for exact results."""
_CALL_WORK = 7
"""The work of a quick sum or product, however few the boxes."""
_BOX_WORK = 0.004
"""Its work for each box."""


class Batch:
    """The natural extensions of `roots`. If `exacting`, exact sums and products get no allowance, as in `Program`."""

    def __init__(self, roots: Sequence[Node], *, exacting: bool = False) -> None:
        self._exacting = exacting
        nodes = ordered(*roots)
        position = {node: i for i, node in enumerate(nodes)}
        self._results = [position[root] for root in roots]
        self._inputs = {i: node.value for i, node in enumerate(nodes) if node.op == "input"}
        self._constants = {i: Signed.of(Program(node).intervals({})) for i, node in enumerate(nodes) if not node.uses}
        steps = [(i, node) for i, node in enumerate(nodes) if node.args and node.uses]
        self._steps = [(i, node, [position[arg] for arg in node.args]) for i, node in steps]
        self._last_use = {j: i for i, _, arguments in self._steps for j in arguments} | dict.fromkeys(self._results, -1)
        self._cost = sum(_cost(node.op, exacting) for _, node in steps)

    def run(self, box: Box) -> list[Signed]:
        size = max((np.size(box[name].lo) for name in self._inputs.values()), default=1)
        work.charge(self._cost * (_CALL_WORK + _BOX_WORK * size))
        values = self._constants | {i: Signed.of(box[name]) for i, name in self._inputs.items()}
        with np.errstate(all="raise"):
            for i, node, arguments in self._steps:
                values[i] = _applied(node, [values[j] for j in arguments], self._exacting)
                for j in arguments:
                    if self._last_use[j] == i:
                        values.pop(j, None)
        return [values[i] for i in self._results]


def _cost(op: str, exacting: bool) -> float:
    if exacting and op in _EXACTING:
        return _EXACTING_COST
    return _COSTS.get(op, 1 if op in _QUICK else _OTHER_COST)


def _applied(node: Node, arguments: list[Signed], exacting: bool) -> Signed:
    exponent = () if node.value is None else (node.value,)
    if node.op in _QUICK and not exacting:
        try:
            return _QUICK[node.op](*arguments, *exponent)
        except FloatingPointError:
            pass
    general = _EXACTING[node.op] if exacting and node.op in _EXACTING else OPERATIONS[node.op].interval
    with np.errstate(all="ignore"):
        return Signed.of(general(*(each.interval for each in arguments), *exponent))
