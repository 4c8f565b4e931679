"""Expressions in SymPy, built node by node and never from text."""

from fractions import Fraction
from typing import Any

from evidence.formulas import node as nodes
from evidence.formulas.node import Node

_SAME_NAME = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "erf", "erfc", "floor", "sign"),
)
_MOST_NODES = 60


def to_sympy(root: Node) -> Any:
    """The expression as written. SymPy would otherwise cancel x/x, which changes the domain."""
    import sympy

    rules: dict[str, Any] = {name: getattr(sympy, name) for name in _SAME_NAME} | {
        "neg": lambda a, evaluate: sympy.Mul(-1, a, evaluate=evaluate),
        "add": sympy.Add,
        "mul": sympy.Mul,
        "div": lambda a, b, evaluate: sympy.Mul(a, sympy.Pow(b, -1, evaluate=evaluate), evaluate=evaluate),
        "pow": sympy.Pow,
        "whole_power": sympy.Pow,
        "log10": lambda a, evaluate: sympy.log(a, evaluate=evaluate) / sympy.log(10),
        "log2": lambda a, evaluate: sympy.log(a, evaluate=evaluate) / sympy.log(2),
        "log1p": lambda a, evaluate: sympy.log(1 + a, evaluate=evaluate),
        "expm1": lambda a, evaluate: sympy.exp(a, evaluate=evaluate) - 1,
        "hypot": lambda a, b, evaluate: sympy.sqrt(a**2 + b**2, evaluate=evaluate),
        "ceil": sympy.ceiling,
        "abs": sympy.Abs,
        "min": sympy.Min,
        "max": sympy.Max,
        "lt": lambda a, b, evaluate: sympy.Heaviside(b - a, 0, evaluate=evaluate),
        "le": lambda a, b, evaluate: sympy.Heaviside(b - a, 1, evaluate=evaluate),
        "eq": sympy.KroneckerDelta,
    }
    done: dict[Node, Any] = {}
    for node in nodes.ordered(root):
        if node.op == "input":
            done[node] = sympy.Symbol(node.value, real=True)
        elif not node.args:
            done[node] = sympy.pi if node.op == "pi" else sympy.Rational(node.value.numerator, node.value.denominator)
        elif node.op == "where":
            condition, then, otherwise = node.args
            relation = {"lt": sympy.Lt, "le": sympy.Le, "eq": sympy.Eq}.get(condition.op)
            sides = [done[arg] for arg in condition.args] if relation else [done[condition], 0]
            test = (relation or sympy.Ne)(*sides, evaluate=False)
            done[node] = sympy.Piecewise((done[then], test), (done[otherwise], True), evaluate=False)
        else:
            arguments = [done[arg] for arg in node.args] + ([] if node.value is None else [node.value])
            done[node] = rules[node.op](*arguments, evaluate=False)
    return done[root]


def tidied(root: Node) -> Node | None:
    """A small expression over one denominator, where its sign often shows: 1/s − x/s² becomes (s − x)/s².

    Anything but arithmetic is held as an opaque symbol, so SymPy applies no identity with conditions.
    """
    order = nodes.ordered(root)
    if len(order) > _MOST_NODES or root.uses.total() > _MOST_NODES or not any(n.op == "div" for n in order):
        return None
    import sympy

    done: dict[Node, Any] = {}
    opaque: dict[Any, Node] = {}
    for node in order:
        args = [done[arg] for arg in node.args]
        if node.op == "constant" and max(abs(node.value.numerator), node.value.denominator) < 10**12:
            done[node] = sympy.Rational(node.value.numerator, node.value.denominator)
        elif node.op in ("add", "mul", "neg"):
            done[node] = args[0] + args[1] if node.op == "add" else args[0] * (args[1:] or [-1])[0]
        elif node.op == "div" and args[1] != 0:
            done[node] = args[0] / args[1]
        elif node.op == "whole_power" and 0 <= node.value <= 4 and node.args[0].op != "whole_power":
            done[node] = args[0] ** node.value
        else:
            done[node] = sympy.Symbol(f"v{len(opaque)}")
            opaque[done[node]] = node
    try:
        return _from_sympy(sympy.factor_terms(sympy.together(done[root])), opaque)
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
