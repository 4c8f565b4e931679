"""A formula as gates with any number of operands."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from evidence.formulas.conditions import COMPARISONS, truth
from evidence.formulas.node import Node, constant, ordered, subtract
from evidence.formulas.terms import factors, summands

T = TypeVar("T", bound=Hashable)
_ONE = constant(1)


def postorder(root: T, children: Callable[[T], Iterable[T]]) -> dict[T, list[T]]:
    """Everything below `root` with its children, each after those."""
    below = cache(lambda item: list(children(item)))
    walk: Any = ordered  # it asks no more of a node than its hash
    return {item: below(item) for item in walk(root, below=below)}


def normalised(root: Node) -> Node:
    """The form that circuits take. The condition of each `where` is worth 0 or 1.

    An OR gate written a + b − a·b becomes 1 − (1 − a)(1 − b), in which a and b occur once.
    """
    new: dict[Node, Node] = {}
    for node in ordered(root):
        args = [new[arg] for arg in node.args]
        new[node] = node.on([truth(args[0]), *args[1:]] if node.op == "where" else args)
        if node.op == "add" and [arg.op for arg in node.args] == ["add", "neg"]:
            (a, b), (overlap,) = (arg.args for arg in node.args)
            if Counter(factors(overlap)) == Counter(factors(a) + factors(b)):
                new[node] = subtract(_ONE, Node("mul", (subtract(_ONE, new[a]), subtract(_ONE, new[b]))))
    return new[root]


def is_test(node: Node) -> bool:
    """Whether a node compares an input with a constant."""
    return node.op in COMPARISONS and sorted(arg.op for arg in node.args) == ["constant", "input"]


def flattened(root: Node) -> dict[Node, list[Node]]:
    """Each gate with its operands, after those. Nested sums, products, minima and maxima are one gate each."""
    return postorder(root, partial(_operands, Counter(arg for node in ordered(root) for arg in node.args)))


def _operands(parents: Counter[Node], node: Node) -> Sequence[Node]:
    if not node.uses or is_test(node):
        return []
    if node.op == "add":
        terms = summands(node)
        return node.args if terms == [node] else terms
    if node.op in COMPARISONS:  # one long sum is far smaller than the pairs of two
        return [subtract(*node.args)]
    if node.op not in ("min", "max", "mul"):
        return node.args
    found, pending = [], list(node.args)
    while pending:
        arg = pending.pop()
        if arg.op == node.op and parents[arg] == 1:
            pending += arg.args
        else:
            found.append(arg)
    return found
