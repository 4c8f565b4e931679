"""The root of a quadratic, sqrt(A² + B) + A, written so that its two terms do not cancel.

Where A is negative, intervals and lines lose the small difference of the two, and often cannot even tell its sign.
"""

from fractions import Fraction

from evidence.core.errors import EvidenceError
from evidence.formulas import node as nodes
from evidence.formulas.node import Node, fold, ordered
from evidence.formulas.rewriting.algebra import sum_node
from evidence.formulas.terms import scaled_parts, terms_of
from evidence.ranges.rewriting.signs import Signs
from evidence.rigorous.intervals import Box

_SIGN_BOXES = 2000
"""Few, since the search for ranges asks again for each list of cells."""


def without_cancellation(root: Node, core: Box) -> Node:
    """An expression that, on the core, is defined just where `root` is and equal to it there."""
    if not any(node.op == "sqrt" and any(map(_is_square, terms_of(node.args[0]))) for node in ordered(root)):
        return root
    signs = Signs(core, _SIGN_BOXES)

    def visit(node: Node, args: list[Node]) -> Node:
        own = node.on(args)
        return (_stable_sum(own, signs) if own.op == "add" else None) or own

    try:
        return fold(root, visit)
    except EvidenceError:  # a constant grew past its limit
        return root


def _is_square(node: Node) -> bool:
    return node.op == "whole_power" and node.value == 2


def _unscaled(node: Node) -> tuple[Fraction, Node]:
    factor = Fraction(1)
    while len(parts := scaled_parts(node)) == 1:
        factor, node = factor * parts[0][0], parts[0][1]
    return factor, node


def _stable_sum(total: Node, signs: Signs) -> Node | None:
    """The sum with one such root rewritten, if it has one."""
    for radical in (term for term in terms_of(total) if term.op == "sqrt"):
        radicand = terms_of(radical.args[0])
        for square in filter(_is_square, radicand):
            factor, base = _unscaled(square.args[0])
            terms = terms_of(total, base)
            # A term that cancels would be dropped, and with it the points where it is undefined.
            if not {base, radical} <= terms.keys() or len(radicand) < 2 or 0 in (*terms.values(), *radicand.values()):
                continue
            share = terms[base] / terms[radical]
            if share**2 != radicand[square] * factor**2:
                continue
            a, b = sum_node([(base, share)]), sum_node(each for each in radicand.items() if each[0] != square)
            if (found := _root_plus(a, b, radical, signs)) is not None:
                others = [each for each in terms.items() if each[0] not in (base, radical)]
                return sum_node([(found, terms[radical]), *others])
    return None


def _root_plus(a: Node, b: Node, radical: Node, signs: Signs) -> Node | None:
    """Another form of radical + a, where the radical is sqrt(a² + b); None if there is none, or no need."""
    sign = signs.of(a)
    if sign > 0:
        return None
    if signs.of(b) > 0:  # this form reads a only once
        scale = Node("sqrt", (b,))
        return nodes.multiply(scale, Node("exp", (Node("asinh", (nodes.divide(a, scale),)),)))
    return nodes.divide(b, nodes.subtract(radical, a)) if sign < 0 else None
