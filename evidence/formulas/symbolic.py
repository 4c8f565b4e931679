"""Expressions in SymPy, built node by node and never from text."""

from fractions import Fraction
from types import MappingProxyType
from typing import Any

from evidence.formulas import node as nodes
from evidence.formulas.node import Node, fold, fold_into
from evidence.formulas.operations import OPERATIONS

_MOST_NODES = 60
"""SymPy takes tens of milliseconds to put so many over one denominator."""
_LONGEST_SORTED = 100
"""SymPy sorts the arguments of Min and Max by walking them as trees. Past so many inputs or levels, they are cases."""
_RELATIONS = MappingProxyType({"lt": "Lt", "le": "Le", "eq": "Eq"})


def to_sympy(root: Node) -> Any:
    """The expression as written. SymPy would otherwise cancel x/x, which changes the domain."""
    import sympy

    done: dict[Node, Any] = {}

    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "where":
            condition = node.args[0]
            sides = [done[arg] for arg in condition.args] if condition.op in _RELATIONS else [args[0], 0]
            found = _cases(sympy, getattr(sympy, _RELATIONS.get(condition.op, "Ne"))(*sides), *args[1:])
        elif node.op in ("min", "max") and max(node.height, node.uses.total()) > _LONGEST_SORTED:
            found = _cases(sympy, (sympy.Le if node.op == "min" else sympy.Ge)(*args), *args)
        else:
            found = _from_table(sympy, node, args) if args else _leaf(sympy, node)
        # SymPy works these out by recursion and keeps them, so asking at each node keeps the recursion shallow.
        hash((found, found.is_commutative))
        return found

    with sympy.evaluate(False):
        return fold_into(done, root, visit)


def _leaf(sympy: Any, node: Node) -> Any:
    if node.op == "input":
        return sympy.Symbol(node.value, real=True)
    return sympy.pi if node.op == "pi" else sympy.Rational(*node.value.as_integer_ratio())


def _from_table(sympy: Any, node: Node, args: list[Any]) -> Any:
    rule = OPERATIONS[node.op].sympy
    if callable(rule):
        return rule(sympy, *args, *node.parameters)
    return (sympy.Function(node.op) if rule is None else getattr(sympy, rule))(*args, *node.parameters)


def _cases(sympy: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """A Piecewise. Its own constructor multiplies out the cases within a test, which takes exponential time."""
    from sympy.functions.elementary.piecewise import ExprCondPair

    pairs = (sympy.Basic.__new__(ExprCondPair, *pair) for pair in ((then, test), (otherwise, sympy.true)))
    return sympy.Basic.__new__(sympy.Piecewise, *pairs)


def tidied(root: Node) -> Node | None:
    """A small expression over one denominator, where its sign often shows: 1/s − x/s² becomes (s − x)/s².

    Anything but arithmetic is held as an opaque symbol, so SymPy applies no identity with conditions.
    """
    order = nodes.ordered(root)
    if len(order) > _MOST_NODES or root.uses.total() > _MOST_NODES or not any(n.op == "div" for n in order):
        return None
    import sympy

    opaque: dict[Any, Node] = {}

    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "constant" and max(abs(node.value.numerator), node.value.denominator) < 10**12:
            return _leaf(sympy, node)
        if node.op in ("add", "mul", "neg") or (node.op == "div" and args[1] != 0):
            return OPERATIONS[node.op].point(*args)
        if node.op == "whole_power" and 0 <= node.value <= 4 and node.args[0].op != "whole_power":
            return args[0] ** node.value
        opaque[symbol := sympy.Symbol(f"v{len(opaque)}")] = node
        return symbol

    expression = fold(root, visit)
    try:
        return _from_sympy(sympy.factor_terms(sympy.together(expression)), opaque)
    except ValueError:  # a constant out of range, or a divisor that cancels to zero
        return None


def _from_sympy(expression: Any, opaque: dict[Any, Node]) -> Node:
    if expression.is_Symbol:
        return opaque[expression]
    if expression.is_Rational:
        return nodes.constant(Fraction(int(expression.p), int(expression.q)))
    args = [_from_sympy(arg, opaque) for arg in expression.args]
    if expression.is_Pow:
        return nodes.power(*args)
    if not (expression.is_Add or expression.is_Mul):
        raise ValueError(expression)
    return nodes.total(args, nodes.add if expression.is_Add else nodes.multiply)
