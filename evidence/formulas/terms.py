"""The one reading of a node as a sum, a product or a power. Each is defined just where the node is."""

import heapq
from collections.abc import Callable
from fractions import Fraction

from evidence.formulas.node import Node, constant, is_short, ordered

Terms = dict[Node, Fraction]
"""A sum of multiples of nodes."""
_LARGEST_FACTOR = 10**30
"""A constant factor past this, or under its reciprocal, stays in its term."""
_LARGEST_WEIGHT = _LARGEST_FACTOR**2
"""Likewise for a product of such factors. Weights then fit in floats, with room to multiply them by values."""
_MOST_PARTS = 5000
"""A longer sum or product is left whole, since engines compare its parts in pairs."""
_ONE = Fraction(1)


def _within(value: Fraction, largest: int) -> bool:
    return 1 < abs(value) * largest < largest**2


def scaled_parts(node: Node) -> list[tuple[Fraction, Node]]:
    """The node as a sum of multiples of its arguments; empty if it is none."""
    if node.op in ("add", "neg"):
        return [(_ONE if node.op == "add" else -_ONE, arg) for arg in node.args]
    fixed = [arg.op == "constant" and _within(arg.value, _LARGEST_FACTOR) for arg in node.args]
    if node.op == "mul" and any(fixed):
        factor, rest = node.args if fixed[0] else node.args[::-1]
        return [(factor.value, rest)]
    if node.op == "div" and fixed[1] and is_short(inverse := 1 / node.args[1].value):
        return [(inverse, node.args[0])]
    return []


def _is_weight(value: Fraction) -> bool:
    return not value or (_within(value, _LARGEST_WEIGHT) and is_short(value))


def weighted_terms(root: Node, is_whole: Callable[[Node], bool] = lambda _: False) -> Terms:
    """The node as a sum of multiples, in the order in which the terms last occur. One that `is_whole` is not opened.

    Like terms are joined, and one that cancels stays with the weight 0, since it may be undefined.
    """
    weights, opened = {root: _ONE}, dict[Node, list[Node]]()
    pending = [(-root.height, root.key, root)]
    while pending:  # highest first, so that a node has all its weight when its turn comes
        node = heapq.heappop(pending)[-1]
        parts = [] if is_whole(node) else scaled_parts(node)
        shares = [(weights[node] * factor, part) for factor, part in parts]
        if not shares or not all(_is_weight(share) and _is_weight(share + weights.get(p, 0)) for share, p in shares):
            continue
        opened[node] = [part for _, part in reversed(shares)]
        for share, part in shares:
            if part not in weights:
                heapq.heappush(pending, (-part.height, part.key, part))
            weights[part] = weights.get(part, 0) + share
    order = ordered(root, below=lambda node: opened.get(node, ()))
    return {node: weights[node] for node in reversed(order) if node not in opened}


def terms_of(root: Node, whole: Node | None = None) -> Terms:
    """The `weighted_terms`, where parts without an input are not opened, nor is the one that is to stay `whole`."""
    return weighted_terms(root, lambda node: not node.uses or node == whole)


def summands(root: Node) -> list[Node]:
    """The `weighted_terms`, each multiplied by its weight. A sum has at least two: x + 3·x gives 2·x twice."""
    terms = list(weighted_terms(root).items())
    if len(terms) > _MOST_PARTS:
        return [root]
    if len(terms) == 1 and root.op == "add" and is_short(half := terms[0][1] / 2):
        terms = [(terms[0][0], half)] * 2
    return [term if weight == 1 else Node("mul", (constant(weight), term)) for term, weight in terms]


def factors(root: Node) -> list[Node]:
    """The factors of a product, with divisors as reciprocals."""
    found, stack = list[Node](), [(False, root)]
    while stack:
        below, node = stack.pop()
        if len(found) + len(stack) > _MOST_PARTS:
            return [root]
        if node.op == "mul":
            stack += [(below, arg) for arg in reversed(node.args)]
        elif node.op == "neg":
            stack += [(below, constant(-1)), (below, node.args[0])]
        elif node.op == "div" and not below:  # a / (b / c) is undefined at c = 0, and a * c / b is not
            stack += [(True, node.args[1]), (False, node.args[0])]
        else:
            found.append(Node("whole_power", (node,), -1) if below else node)
    return found


def exponent_of(node: Node) -> Fraction | None:
    """The exponent, if the node is a constant power of its first argument."""
    if node.op == "pow" and node.args[1].op == "constant":
        return Fraction(node.args[1].value)
    return Fraction(node.value) if node.op == "whole_power" else Fraction(1, 2) if node.op == "sqrt" else None
