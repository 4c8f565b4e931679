"""An expression laid out as a list of steps, to be run in any of the three arithmetics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.core.elementary import PI
from evidence.core.intervals import Interval
from evidence.core.numbers import Array, nearest
from evidence.core.rational import Span
from evidence.models.base import Box, ExactBox
from evidence.models.node import Node, ordered
from evidence.models.operations import OPERATIONS


@dataclass
class Doubt:
    """Where a run may have left the domain, where smaller cells cannot clear that, and where it surely did."""

    maybe: Any = False
    final: Any = False
    everywhere: Any = False
    branches: list[Any] | None = None
    """If a list, it gets the side of each pole that the run was on. Two sides in one cell prove a pole in it."""


class Program:
    """The natural extension of an expression. It is the exact range if no input is repeated."""

    def __init__(self, root: Node) -> None:
        self.nodes = ordered(root)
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
        for i, node in enumerate(self.nodes):
            if not node.args:
                values.append(inputs[node.value] if node.op == "input" else fixed(node))
                continue
            operation = OPERATIONS[node.op]
            arguments = [values[j] for j in self._arguments[i]] + ([] if node.value is None else [node.value])
            if doubt is not None and operation.domain is not None:
                _note(doubt, node, *operation.domain(*arguments))
                if doubt.branches is not None and guarded(node) and node.op in ("div", "whole_power", "tan"):
                    doubt.branches.append(_branch(node.op, arguments[node.op == "div"]))
            values.append(getattr(operation, arithmetic)(*arguments))
            for j in self._arguments[i]:
                if self._last_use[j] == i:
                    values[j] = None
        return values[-1]

    def points(self, values: Mapping[str, Array]) -> Array:
        """Plain floating point, for guesses that are checked afterwards."""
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


def guarded(node: Node) -> tuple[Node, ...]:
    """The arguments that decide whether `node` is defined."""
    if not node.args or OPERATIONS[node.op].domain is None or (node.op == "whole_power" and node.value >= 0):
        return ()
    return node.args[1:] if node.op == "div" else node.args


def _branch(op: str, x: Interval | Span) -> Any:
    value = nearest(x.lo) if isinstance(x, Span) else x.lo
    return np.floor(value / np.pi + 0.5) if op == "tan" else np.sign(value)


def _note(doubt: Doubt, node: Node, maybe: Any, everywhere: Any) -> None:
    if not np.any(maybe):
        return
    sharp = not any(arg.repeated for arg in guarded(node))
    doubt.maybe = doubt.maybe | maybe
    doubt.final = doubt.final | (maybe if sharp else everywhere)
    doubt.everywhere = doubt.everywhere | everywhere
