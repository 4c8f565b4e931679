"""An expression laid out as a list of steps, to be run in any of the three arithmetics."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.formulas import jumps
from evidence.formulas.domain import Doubt as Doubt, guarded as guarded, inherited, unconditional
from evidence.formulas.node import Node, ordered
from evidence.formulas.operations import OPERATIONS
from evidence.rigorous.elementary import PI
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rational import ExactBox, Span

_EXACTING = MappingProxyType({"add": jumps.exact_sum, "mul": jumps.exact_product, "div": jumps.exact_quotient})


class Program:
    """The natural extension of an expression. It is the exact range if no input is repeated and nothing jumps.

    An `exacting` program adds no rounding allowance to exact sums and products. One that jumps always is.
    `stable` is an equal expression for plain floats, which overflows or cancels less.
    """

    def __init__(self, root: Node, *, exacting: bool = False, stable: Node | None = None) -> None:
        self._stable = None if stable is None or stable == root else Program(stable)
        self.nodes = ordered(root)
        self.continuous = all(OPERATIONS[node.op].continuous for node in self.nodes if node.args)
        self._exacting = exacting or not self.continuous
        self._branching = any(node.op == "where" for node in self.nodes)
        self._poles = {
            node for node in unconditional(self.nodes) if guarded(node) and node.op in ("div", "whole_power", "tan")
        }
        position = {node: i for i, node in enumerate(self.nodes)}
        self._arguments = [[position[arg] for arg in node.args] for node in self.nodes]
        self._last_use = {j: i for i, arguments in enumerate(self._arguments) for j in arguments}
        self._floats = {
            node: PI if node.op == "pi" else Interval.of(node.value)
            for node in self.nodes
            if node.op in ("constant", "pi")
        }

    def _run(
        self, arithmetic: str, inputs: Mapping[str, Any], fixed: Callable[[Node], Any], doubt: Doubt | None
    ) -> Any:
        values: list[Any] = []
        special: Mapping[str, Any] = _EXACTING if self._exacting and arithmetic == "interval" else {}
        # With branches each value carries its own doubt, which a `where` may drop.
        doubts = [Doubt() for _ in self.nodes] if doubt is not None and self._branching else []
        for i, node in enumerate(self.nodes):
            if not node.args:
                values.append(inputs[node.value] if node.op == "input" else fixed(node))
                continue
            operation = OPERATIONS[node.op]
            arguments = [values[j] for j in self._arguments[i]] + ([] if node.value is None else [node.value])
            if doubts:
                doubts[i] = inherited(node, arguments, [doubts[j] for j in self._arguments[i]])
            if doubt is not None and operation.domain is not None:
                _note(doubts[i] if doubts else doubt, node, arguments, *operation.domain(*arguments))
                if doubt.branches is not None and node in self._poles:
                    doubt.branches.append(_branch(node.op, arguments[node.op == "div"]))
            values.append((special.get(node.op) or getattr(operation, arithmetic))(*arguments))
            for j in self._arguments[i]:
                if self._last_use[j] == i:
                    values[j] = None
        if doubt is not None and doubts:
            doubt.add(doubts[-1])
        return values[-1]

    def points(self, values: Mapping[str, Array]) -> Array:
        """Plain floating point, for guesses that are checked afterwards."""
        if self._stable is not None:
            return self._stable.points(values)
        with np.errstate(all="ignore"):
            result: Array = self._run(
                "point", values, lambda n: np.float64(nearest(n.value or np.pi * (n.op == "pi"))), None
            )
        return result

    def intervals(self, box: Box, doubt: Doubt | None = None) -> Interval:
        result: Interval = self._run("interval", box, self._floats.__getitem__, doubt)
        return result

    def spans(self, box: ExactBox, doubt: Doubt | None = None) -> Span:
        result: Span = self._run("span", box, lambda n: Span.of(PI) if n.op == "pi" else Span(n.value, n.value), doubt)
        return result


def _branch(op: str, x: Interval | Span) -> Any:
    value = nearest(x.lo) if isinstance(x, Span) else x.lo
    return np.floor(value / np.pi + 0.5) if op == "tan" else np.sign(value)


def _note(doubt: Doubt, node: Node, arguments: list[Any], maybe: Any, everywhere: Any) -> None:
    if not np.any(maybe):
        return
    sharp = not any(arg.repeated for arg in guarded(node))
    rounded = any(isinstance(x, Span) and x.rounded for x in arguments[node.op == "div" :])
    doubt.add(Doubt(maybe, maybe if sharp else everywhere, everywhere, rounded=rounded))
