"""Equal forms of expressions whose plain form overflows or cancels in floats."""

from evidence.formulas.node import Node, add, constant, divide, fold, negate

_ZERO, _ONE = constant(0), constant(1)


def _beside(node: Node, term: Node) -> Node | None:
    """u, if the node is u + term."""
    if node.op != "add" or term not in node.args:
        return None
    return node.args[node.args[0] == term]


def _exponent(node: Node) -> Node | None:
    """u, if the node is exp(u)."""
    return _ZERO if node == _ONE else node.args[0] if node.op == "exp" else None


def _stable(node: Node) -> Node:
    if node.op in ("log", "log1p"):
        inside = node.args[0] if node.op == "log" else Node("add", (_ONE, node.args[0]))
        exponents = [u for term in inside.args if inside.op == "add" and (u := _exponent(term))]
        if len(exponents) == 2:  # log(exp(a) + exp(b))
            return Node("logaddexp", tuple(exponents))
        if small := _beside(inside, _ONE):  # log(1 + u)
            return Node("log1p", (small,))
    if (term := _beside(node, constant(-1))) and term.op == "exp":  # exp(u) − 1
        return Node("expm1", term.args)
    if (term := _beside(node, _ONE)) and term.op == "neg" and term.args[0].op == "exp":  # 1 − exp(u)
        return negate(Node("expm1", term.args[0].args))
    if node.op == "div" and node.args[0].op == "exp" and _beside(node.args[1], _ONE) == node.args[0]:  # the logistic
        return divide(_ONE, add(_ONE, Node("exp", (negate(node.args[0].args[0]),))))
    return node


def stabilised(root: Node) -> Node:
    """The same function on the same domain, with log(1 + u), exp(u) − 1 and their kin computed as wholes."""
    return fold(root, lambda node, args: _stable(node.on(args)))
