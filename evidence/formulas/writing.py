"""Expressions as text, so that a traced function can be shown and saved."""

import re
from collections.abc import Collection
from fractions import Fraction
from types import MappingProxyType

from evidence.formulas.node import Node, ordered

_OPERATORS = MappingProxyType(
    {"add": "{} + {}", "mul": "{} * {}", "div": "{} / {}", "pow": "{} ** {}", "neg": "-{}"}
    | {"lt": "{} < {}", "le": "{} <= {}", "eq": "{} == {}"}
)
_ONE_LINE = 30
"""An expression with more operations, or with many more uses of inputs, is written as one step a line."""


def _number(value: Fraction) -> str:
    word = repr(float(value)).removesuffix(".0") if Fraction(repr(float(value))) == value else f"({value})"
    return f"({word})" if word.startswith("-") else word


def to_text(root: Node, inputs: Collection[str]) -> str:
    """A formula for the expression, in which no constant or step has the name of one of `inputs`."""
    prefix = "t"
    while any(re.fullmatch(rf"{prefix}\d+", name) for name in inputs):
        prefix += "_"
    order = ordered(root)
    inline = sum(1 for node in order if node.args) < _ONE_LINE and root.uses.total() < _ONE_LINE + 10
    text: dict[Node, str] = {}
    lines: list[str] = []
    for node in order:
        args = [text[arg] for arg in node.args]
        if node.op == "constant":
            text[node] = _number(node.value)
        elif not node.args:
            text[node] = node.value or ("pi()" if "pi" in inputs else "pi")
        else:
            form = f"{{}} ** ({node.value})" if node.op == "whole_power" else _OPERATORS.get(node.op)
            line = form.format(*args) if form else f"{node.op}({', '.join(args)})"
            text[node] = (f"({line})" if form and node is not root else line) if inline else f"{prefix}{len(lines)}"
            lines.append(f"{prefix}{len(lines)} = {line}")
    return text[root] if inline else "\n".join(lines)
