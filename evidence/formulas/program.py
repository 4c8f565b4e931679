"""An expression laid out as a list of steps, to be run in any of the three arithmetics."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evidence.formulas.domain import OutsideDomain, guarded, inherited, unconditional
from evidence.formulas.node import Fold, Node
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.rules.domains import Domain
from evidence.rigorous.elementary import PI
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rational import ExactBox, Span

_POINT_STEP, _POINT_EACH = 2, 0.001
"""Microseconds for one operation on floats: for the call, and for each number."""
_INTERVAL_STEP, _INTERVAL_EACH = 25, 0.008
"""The same on intervals."""
_SPAN_STEP = 30
"""Microseconds for one operation on fractions of ordinary length."""


class Program:
    """The natural extension of an expression. It is the exact range if no input is repeated and nothing jumps.

    An `exacting` program adds no rounding allowance to exact sums and products. One that jumps always is.
    `stable` is an equal expression for plain floats, which overflows or cancels less.
    """

    def __init__(self, root: Node, *, exacting: bool = False, stable: Node | None = None) -> None:
        self._stable = None if stable is None or stable == root else Program(stable)
        self._fold = Fold(root)
        self.nodes = self._fold.nodes
        self.continuous = all(OPERATIONS[node.op].continuous for node in self.nodes if node.args)
        self._exacting = exacting or not self.continuous
        self._branching = any(node.op == "where" for node in self.nodes)
        self._always_guarded = {node for node in unconditional(self.nodes) if guarded(node)}
        self._floats = {
            node: PI if node.op == "pi" else Interval.of(node.value)
            for node in self.nodes
            if node.op in ("constant", "pi")
        }

    def _run(
        self,
        arithmetic: str,
        inputs: Mapping[str, Any],
        fixed: Callable[[Node], Any],
        cost: Callable[[Any], float],
        outside: OutsideDomain | None = None,
    ) -> Any:
        exacting = self._exacting and arithmetic == "interval"
        # With branches each value has its own record of the domain, which a `where` may drop.
        by_node = defaultdict[Node, OutsideDomain](OutsideDomain)

        def visit(node: Node, arguments: list[Any]) -> Any:
            if not arguments:
                return inputs[node.value] if node.op == "input" else fixed(node)
            operation = OPERATIONS[node.op]
            arguments += node.parameters
            if outside is not None and self._branching:
                by_node[node] = inherited(node, arguments, [by_node[arg] for arg in node.args])
            if outside is not None and (domain := operation.domain) is not None:
                _note(by_node[node] if self._branching else outside, node, domain, arguments)
                if outside.branches is not None and domain.side_of_pole and node in self._always_guarded:
                    x = arguments[domain.first]
                    outside.branches.append(domain.side_of_pole(nearest(x.lo) if isinstance(x, Span) else x.lo))
            return ((exacting and operation.exacting) or getattr(operation, arithmetic))(*arguments)

        result = self._fold.run(visit, cost)
        if outside is not None and self._branching:
            outside.add(by_node[self.nodes[-1]])
        return result

    def points(self, values: Mapping[str, Array]) -> Array:
        """Plain floating point, for guesses that are checked afterwards."""
        if self._stable is not None:
            return self._stable.points(values)
        with np.errstate(all="ignore"):
            result: Array = self._run("point", values, _nearest_float, _point_work)
        return result

    def intervals(self, box: Box, outside: OutsideDomain | None = None) -> Interval:
        result: Interval = self._run("interval", box, self._floats.__getitem__, _interval_work, outside)
        return result

    def spans(self, box: ExactBox, outside: OutsideDomain | None = None) -> Span:
        result: Span = self._run("span", box, _exact_value, lambda _: _SPAN_STEP, outside)
        return result


def _nearest_float(leaf: Node) -> np.float64:
    return np.float64(np.pi if leaf.op == "pi" else nearest(leaf.value))


def _exact_value(leaf: Node) -> Span:
    return Span.of(PI) if leaf.op == "pi" else Span(leaf.value, leaf.value)


def _point_work(x: Any) -> float:
    return _POINT_STEP + _POINT_EACH * getattr(x, "size", 1)


def _interval_work(x: Interval) -> float:
    return _INTERVAL_STEP + _INTERVAL_EACH * getattr(x.lo, "size", 1)


def _note(outside: OutsideDomain, node: Node, domain: Domain, arguments: list[Any]) -> None:
    maybe, everywhere = domain(*arguments)
    if not np.any(maybe):
        return
    sharp = not any(arg.repeated for arg in guarded(node))
    rounded = any(isinstance(x, Span) and x.rounded for x in arguments[domain.first :])
    outside.add(OutsideDomain(maybe, maybe if sharp else everywhere, everywhere, rounded=rounded))
