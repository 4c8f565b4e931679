"""Where an expression is defined. A branch of `where` counts only where it is taken."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.formulas.jumps import taken
from evidence.formulas.node import Node, ordered
from evidence.formulas.operations import OPERATIONS


@dataclass
class OutsideDomain:
    """Where a run may have left the domain, where smaller cells cannot clear that, and where it surely did."""

    maybe: Any = False
    final: Any = False
    everywhere: Any = False
    branches: list[Any] | None = None
    """If a list, it gets the side of each pole that the run was on. Two sides in one cell prove a pole in it."""
    rounded: bool = False
    """Whether a span that may have left it carried a rounding allowance, which may be all that did."""

    def add(self, other: OutsideDomain) -> None:
        if other.maybe is not False:
            self.maybe = self.maybe | other.maybe
            self.final = self.final | other.final
            self.everywhere = self.everywhere | other.everywhere
            self.rounded |= other.rounded

    def in_branch(self, always: Any, ever: Any) -> OutsideDomain:
        """What is left of this if it arose in a branch, taken always or ever."""
        return OutsideDomain(self.maybe & ever, self.final & always, self.everywhere & always, rounded=self.rounded)


def inherited(node: Node, arguments: list[Any], of_arguments: list[OutsideDomain]) -> OutsideDomain:
    """What a node takes over from its arguments, which have these values and records."""
    if node.op == "where":
        always, ever = taken(arguments[0])
        condition, then, otherwise = of_arguments
        neither = then.everywhere & otherwise.everywhere
        of_arguments = [
            condition,
            then.in_branch(always, ever),
            otherwise.in_branch(np.logical_not(ever), np.logical_not(always)),
            OutsideDomain(neither, neither, neither),
        ]
    result = OutsideDomain()
    for outside in of_arguments:
        result.add(outside)
    return result


def guarded(node: Node) -> tuple[Node, ...]:
    """The arguments that decide whether `node` is defined."""
    domain = OPERATIONS[node.op].domain if node.args else None
    return node.args[domain.first :] if domain is not None and domain.applies(node) else ()


def fallible(order: list[Node]) -> set[Node]:
    """The nodes that could be undefined, by their own operation or by one beneath. Arguments come first."""
    found: set[Node] = set()
    for node in order:
        if guarded(node) or not found.isdisjoint(node.args):
            found.add(node)
    return found


def unconditional(order: list[Node]) -> set[Node]:
    """The nodes whose values are needed whichever branches are taken. The root comes last."""
    found = {order[-1]}
    for node in reversed(order):
        if node in found:
            found.update(node.args[:1] if node.op == "where" else node.args)
    return found


def guards(root: Node) -> list[Node]:
    """Nodes such that the expression is defined exactly where they all are.

    An operation in a branch is not one of them: its `where` stands for it.
    """
    order = ordered(root)
    needed, risky = unconditional(order), fallible(order)
    return [
        node
        for node in order
        if node in needed and (guarded(node) or (node.op == "where" and not risky.isdisjoint(node.args[1:])))
    ]
