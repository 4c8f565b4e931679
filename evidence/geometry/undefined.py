"""The cells on which a formula may be undefined, as a model of their own, so that any method can weigh them."""

from collections.abc import Mapping

import numpy as np

from evidence.core.events import Event
from evidence.formulas.node import Node, total
from evidence.formulas.terms import factors
from evidence.ranges.formula import Formula
from evidence.ranges.model import Model
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rational import Span


class Undefined(Model):
    """1 on a cell where the formula may be undefined, and 0 elsewhere."""

    def __init__(self, formula: Formula) -> None:
        self._formula, self.names = formula, formula.names

    def enclose(self, box: Box) -> Interval:
        flag = np.asarray(self._formula.undefined(box), float)
        return Interval(flag, flag)

    def attain(self, inner: Box) -> Interval:
        return Interval(np.float64(np.inf), np.float64(-np.inf))

    def adapt(self, event: Event, denominators: Mapping[str, int | None]) -> Event:
        return event


def indicators(formula: Formula, support: Mapping[str, Span]) -> list[Undefined]:
    """Models whose cells cover those on which the formula may be undefined: one, if few inputs matter."""
    if formula.defined:
        return []
    alone = [node for node in formula.guards if node.op != "div"]
    # A divisor is zero where one of its factors is, and a factor has fewer inputs to slice.
    divisors = (factor for node in formula.guards if node.op == "div" for factor in factors(node.args[1]))
    alone += [Node("whole_power", (factor,), -1) for factor in divisors]
    failing = [node for node in dict.fromkeys(alone) if not Formula.on(node, support).defined]
    if len({name for node in failing for name in node.uses}) <= 3 and failing:
        failing = [total(failing)]
    return [Undefined(Formula(node)) for node in failing]
