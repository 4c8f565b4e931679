"""Expressions as text, so that a traced function can be shown and saved."""

import re
from collections.abc import Collection
from fractions import Fraction

from evidence.formulas.node import Fold, Node
from evidence.formulas.operations import OPERATIONS

_ONE_LINE = 30
"""An expression with more operations, or with many more uses of inputs, is written as one step a line."""


def _number(value: Fraction) -> str:
    word = repr(float(value)).removesuffix(".0") if Fraction(repr(float(value))) == value else f"({value})"
    return f"({word})" if word.startswith("-") else word


def step_prefix(inputs: Collection[str]) -> str:
    """What the names of numbered steps start with, so that none is the name of an input."""
    prefix = "t"
    while any(re.fullmatch(rf"{prefix}\d+", name) for name in inputs):
        prefix += "_"
    return prefix


def to_text(root: Node, inputs: Collection[str]) -> str:
    """A formula for the expression, in which no constant or step has the name of one of `inputs`."""
    walk, prefix, lines = Fold(root), step_prefix(inputs), list[str]()
    inline = sum(1 for node in walk.nodes if node.args) < _ONE_LINE and root.uses.total() < _ONE_LINE + 10

    def visit(node: Node, args: list[str]) -> str:
        if node.op == "constant":
            return _number(node.value)
        if not args:
            return str(node.value or ("pi()" if "pi" in inputs else "pi"))
        notation, name = OPERATIONS[node.op].notation, f"{prefix}{len(lines)}"
        line = notation.format(*args, *node.parameters) if notation else f"{node.op}({', '.join(args)})"
        lines.append(f"{name} = {line}")
        return (f"({line})" if notation and node is not root else line) if inline else name

    text = walk.run(visit)
    return text if inline else "\n".join(lines)
