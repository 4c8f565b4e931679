"""Expressions as immutable graphs. Nothing is simplified that would change where they are defined."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Any, TypeVar

from evidence.core import work
from evidence.core.errors import EvidenceError
from evidence.rigorous.exact import LARGEST
from evidence.rigorous.rational import MOST_BITS

T = TypeVar("T")
LARGEST_EXPONENT = 10**6
_LAYOUT_WORK = 4
"""Microseconds to put one node in order."""
_VISIT_WORK = 15
"""Microseconds for a visit that builds a node or two."""
_LONGEST_UNPAID = 200_000
"""A long run pays after this much work, so that a limit can stop it part of the way."""


class Node:
    """An operation on other nodes. Equal expressions have equal keys, so shared ones are computed once."""

    __slots__ = ("args", "height", "key", "op", "shown_boolean", "uses", "value")

    def __init__(self, op: str, args: tuple[Node, ...] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, args, value
        label = f"{op}:{value}:".encode(errors="replace")
        self.key: bytes = hashlib.blake2b(label + b"".join(arg.key for arg in args), digest_size=16).digest()
        self.height: int = max([arg.height + 1 for arg in args], default=0)
        """The length of the longest path to a leaf."""
        self.shown_boolean = False
        """Set once `is_truth` has shown it, so that a long chain of conditions is not walked again for each link."""
        self.uses: Counter[str] = Counter([value]) if op == "input" else _summed([arg.uses for arg in args if arg.uses])
        """How often each input occurs in the expression written out in full. Nodes share it, so it never changes."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def on(self, args: Iterable[Node]) -> Node:
        """The same operation on other arguments."""
        args = tuple(args)
        return self if args == self.args else Node(self.op, args, self.value)

    @property
    def parameters(self) -> tuple[Any, ...]:
        """What an operation takes after its arguments: the exponent of a whole power."""
        return () if self.value is None else (self.value,)

    @property
    def repeated(self) -> list[str]:
        return [name for name, times in self.uses.items() if times > 1]


def _summed(counts: Sequence[Counter[str]]) -> Counter[str]:
    if len(counts) == 1:
        return counts[0]
    total = Counter[str]()
    for each in counts:
        total.update(each)
    return total


def variable(name: str) -> Node:
    return Node("input", value=name)


def call(op: str, *args: Node) -> Node:
    """An operation on arguments, with nothing worked out."""
    return Node(op, args)


def is_short(value: Fraction) -> bool:
    """Whether a fraction has few enough digits to be a constant."""
    return value.denominator.bit_length() <= MOST_BITS


def constant(value: Fraction | int) -> Node:
    value = Fraction(value)
    if abs(value) > LARGEST or not is_short(value):
        raise EvidenceError("a constant is past the limit of 1.8e308 or 2,400 digits; rescale the model")
    return Node("constant", value=value)


PI, E = Node("pi"), call("exp", constant(1))


def _folded(op: str, rule: Callable[[Fraction, Fraction], Fraction], a: Node, b: Node) -> Node:
    """Arithmetic on two constants is done at once, unless the result would be too large or have too many digits."""
    if a.op == b.op == "constant" and is_short(value := rule(a.value, b.value)) and abs(value) <= LARGEST:
        return constant(value)
    return Node(op, (a, b))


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


Below = Callable[[Node], Sequence[Node]]
"""The nodes from whose values that of a node is computed. Unless a walk says otherwise, they are its arguments."""
_ARGUMENTS: Below = attrgetter("args")


def ordered(*roots: Node, below: Below = _ARGUMENTS) -> list[Node]:
    """Each distinct node once, after those below it."""
    done: dict[Node, None] = {}
    stack = list(reversed(roots))
    while stack:
        waiting = [arg for arg in below(stack[-1]) if arg not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return list(done)


class Fold:
    """The walk over a graph, laid out once to be run many times. It visits a shared node once and never recurses."""

    def __init__(self, root: Node, below: Below = _ARGUMENTS) -> None:
        self.nodes = ordered(root, below=below)
        work.charge(_LAYOUT_WORK * len(self.nodes))
        position = {node: i for i, node in enumerate(self.nodes)}
        self._arguments = [[position[arg] for arg in below(node)] for node in self.nodes]
        self._last_use = {j: i for i, arguments in enumerate(self._arguments) for j in arguments}

    def run(self, visit: Callable[[Node, list[T]], T], cost: Callable[[T], float] = lambda _: _VISIT_WORK) -> T:
        """The root's value. `visit` gives a node's value from those below it, and `cost` the work that this took."""
        values: list[Any] = []
        unpaid = 0.0
        for i, (node, arguments) in enumerate(zip(self.nodes, self._arguments, strict=True)):
            values.append(value := visit(node, [values[j] for j in arguments]))
            for j in arguments:
                if self._last_use[j] == i:
                    values[j] = None  # it may be a large array
            unpaid += cost(value) if arguments else 1
            if unpaid > _LONGEST_UNPAID:
                work.charge(unpaid)
                unpaid = 0.0
        work.charge(unpaid)
        return value


def fold(root: Node, visit: Callable[[Node, list[T]], T], below: Below = _ARGUMENTS) -> T:
    """One run of a `Fold`."""
    return Fold(root, below).run(visit)


def fold_into(known: dict[Node, T], root: Node, visit: Callable[[Node, list[T]], T], below: Below = _ARGUMENTS) -> T:
    """A fold that keeps each value in `known`, and does not go below a node that is there already."""

    def remembered(node: Node, values: list[T]) -> T:
        if node not in known:
            known[node] = visit(node, values)
        return known[node]

    return known[root] if root in known else fold(root, remembered, lambda node: () if node in known else below(node))


def replaced(root: Node, changes: Mapping[Node, Node]) -> Node:
    """`root` with some of its nodes replaced."""
    return fold(root, lambda node, args: changes.get(node) or node.on(args))
