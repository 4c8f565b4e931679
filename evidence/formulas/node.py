"""Expressions as immutable graphs. Nothing is simplified that would change where they are defined."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError
from evidence.rigorous.exact import LARGEST
from evidence.rigorous.rational import MOST_BITS

LARGEST_EXPONENT = 10**6


class Node:
    """An operation on other nodes. Equal expressions have equal keys, so shared ones are computed once."""

    __slots__ = ("args", "key", "op", "uses", "value")

    def __init__(self, op: str, args: tuple[Node, ...] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, args, value
        label = f"{op}:{value}:".encode(errors="replace")
        self.key: bytes = hashlib.blake2b(label + b"".join(arg.key for arg in args), digest_size=16).digest()
        self.uses: Counter[str] = Counter([value] if op == "input" else ())
        """How often each input occurs in the expression written out in full."""
        for arg in args:
            self.uses.update(arg.uses)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def on(self, args: Iterable[Node]) -> Node:
        """The same operation on other arguments."""
        args = tuple(args)
        return self if args == self.args else Node(self.op, args, self.value)

    @property
    def repeated(self) -> list[str]:
        return [name for name, times in self.uses.items() if times > 1]


def variable(name: str) -> Node:
    return Node("input", value=name)


def constant(value: Fraction | int) -> Node:
    value = Fraction(value)
    if abs(value) > LARGEST or value.denominator.bit_length() > MOST_BITS:
        raise EvidenceError("a constant is past the limit of 1.8e308 or 2,400 digits; rescale the model")
    return Node("constant", value=value)


def _folded(op: str, fold: Callable[[Fraction, Fraction], Fraction], a: Node, b: Node) -> Node:
    return constant(fold(a.value, b.value)) if a.op == b.op == "constant" else Node(op, (a, b))


def negate(a: Node) -> Node:
    return constant(-a.value) if a.op == "constant" else a.args[0] if a.op == "neg" else Node("neg", (a,))


def add(a: Node, b: Node) -> Node:
    if a.op == "input" and b.op == "neg" and b.args[0] == a:  # intervals cannot see this on an unbounded slice
        return constant(0)
    return _folded("add", lambda x, y: x + y, a, b)


def subtract(a: Node, b: Node) -> Node:
    return add(a, negate(b))


def multiply(a: Node, b: Node) -> Node:
    return power(a, constant(2)) if a == b else _folded("mul", lambda x, y: x * y, a, b)


def divide(a: Node, b: Node) -> Node:
    if b.op == "constant" and b.value == 0:
        raise EvidenceError("division by zero")
    return _folded("div", lambda x, y: x / y, a, b)


def divide_in_branch(a: Node, b: Node) -> Node:
    """A quotient that may never be needed, so that a divisor of 0 makes it undefined and is no error."""
    return multiply(a, power(b, constant(-1))) if b == constant(0) else divide(a, b)


def power(base: Node, exponent: Node) -> Node:
    if exponent.op != "constant":
        return Node("pow", (base, exponent))
    if abs(exponent.value) > LARGEST_EXPONENT:
        raise EvidenceError(
            f"an exponent is past the limit of {LARGEST_EXPONENT:,}; rescale the model or work with its logarithm"
        )
    if exponent.value.denominator != 1:
        return Node("sqrt", (base,)) if exponent.value == Fraction(1, 2) else Node("pow", (base, exponent))
    whole = int(exponent.value)
    if base.op == "constant" and (base.value or whole >= 0):
        size = max(base.value.numerator.bit_length(), base.value.denominator.bit_length())
        if size * abs(whole) < MOST_BITS // 2:
            return constant(base.value**whole)
    return base if whole == 1 else Node("whole_power", (base,), whole)


def total(nodes: Iterable[Node], combine: Callable[[Node, Node], Node] = add) -> Node:
    """Nodes combined in a balanced tree, which keeps long sums shallow."""
    items = list(nodes)
    while len(items) > 1:
        items = [combine(*items[i : i + 2]) if i + 1 < len(items) else items[i] for i in range(0, len(items), 2)]
    return items[0]


def ordered(*roots: Node) -> list[Node]:
    """Each distinct node once, after its arguments."""
    done: dict[Node, None] = {}
    stack = list(reversed(roots))
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return list(done)


def replaced(root: Node, changes: Mapping[Node, Node]) -> Node:
    """`root` with some of its nodes replaced."""
    new: dict[Node, Node] = {}
    for node in ordered(root):
        new[node] = changes.get(node) or node.on(new[arg] for arg in node.args)
    return new[root]
