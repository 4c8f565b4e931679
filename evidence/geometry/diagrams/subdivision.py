"""Inputs that are one quantity in several places, where the ends of a circuit would treat them as several.

If a circuit reads only one end of an input, that end is a witness: the formula has the circuit's value there. If it
reads both ends of an input that occurs once, interval arithmetic is still exact. Any other input with a wide focal
element is subdivided. It gets a level of its own, whose branches are choices within the element, and the diagram takes
the extreme over those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from evidence.formulas.node import Node, ordered
from evidence.formulas.operations import OPERATIONS
from evidence.geometry.diagrams.circuit import Circuit, arguments
from evidence.geometry.diagrams.gates import is_test
from evidence.rigorous.rational import Span

_AFFINE, _MONOTONE, _OTHER = range(3)
_KEEP_AFFINE = frozenset(["neg", "add", "mul"])


@dataclass(frozen=True)
class Piece:
    """A part of a focal element. If it is not a point, comparisons see only its inside."""

    lo: Fraction
    hi: Fraction

    @property
    def middle(self) -> Fraction:
        return (self.lo + self.hi) / 2


def to_subdivide(root: Node, circuit: Circuit, end: Node, supports: Mapping[str, Span]) -> set[str]:
    """The inputs on which one end of the circuit may not be attained."""
    read: dict[str, set[int]] = {}
    for gate in ordered(end, below=arguments):
        if gate.op in ("lower", "upper"):
            (name,) = gate.uses
            side = 1 if gate.op == "lower" else -1
            read.setdefault(name, set()).update(side * each for each in _directions(gate.args[0], supports[name]))
    both = (name for name, sides in read.items() if len(sides) > 1)
    return {name for name in both if root.uses[name] > 1 or name in circuit.across_jumps}


def _directions(source: Node, support: Span) -> tuple[int, ...]:
    """Whether an input, or its comparison with a constant, rises with the input, falls, or both."""
    if source.op == "input":
        return (1,)
    if source.op != "eq":
        return (-1,) if source.args[0].op == "input" else (1,)
    return (-1,) if _threshold(source) <= support.lo else (1,) if _threshold(source) >= support.hi else (1, -1)


def _threshold(test: Node) -> Fraction:
    return next(Fraction(arg.value) for arg in test.args if arg.op == "constant")


class Subdivision:
    """How the focal elements of one input are cut."""

    def __init__(self, root: Node, name: str) -> None:
        nodes = [node for node in ordered(root) if name in node.uses]
        self._at_ends = _shape(nodes) != _OTHER
        self._thresholds = {_threshold(node) for node in nodes if is_test(node)}
        self._only_tested = all(
            is_test(node) for node in nodes if any(arg.op == "input" for arg in node.args if name in arg.uses)
        )
        self.sharp = self._at_ends or self._only_tested
        """Whether the pieces and the points give the same diagram."""

    def choices(self, element: Span, parts: int, inner: bool) -> list[Piece]:
        """Pieces on which the formula takes its extremes on the element, or for `inner` some points of it."""
        lo, hi = Fraction(element.lo), Fraction(element.hi)
        if self._at_ends or lo == hi:
            return [Piece(each, each) for each in sorted({lo, hi})]
        parts = 1 if self._only_tested else parts
        even = (lo + (hi - lo) * k / parts for k in range(parts + 1))
        cuts = sorted({*even, *(each for each in self._thresholds if lo < each < hi)})
        points, pieces = [Piece(each, each) for each in cuts], [Piece(*pair) for pair in pairwise(cuts)]
        if not self._thresholds:
            return points if inner else pieces
        return points + ([Piece(each.middle, each.middle) for each in pieces] if inner else pieces)


def _shape(nodes: Sequence[Node]) -> int:
    """How the last of the nodes that hold an input depends on it, once all other inputs are fixed."""
    shapes: dict[Node, int] = {}
    for node in nodes:
        inside = [shapes[arg] for arg in node.args if arg in shapes]
        # A branch of `where` is taken or not, and a fixed divisor is a factor.
        linear = (node.op == "where" and node.args[0] not in shapes) or (
            node.op == "div" and node.args[1] not in shapes
        )
        if node.op == "input" or (node.op == "add" and max(inside) == _AFFINE):
            shapes[node] = _AFFINE
        elif linear or (len(inside) == 1 and node.op in _KEEP_AFFINE):
            shapes[node] = max(inside)
        else:
            monotone = len(inside) == 1 and OPERATIONS[node.op].directions
            shapes[node] = max(_MONOTONE, *inside) if monotone else _OTHER
    return shapes[nodes[-1]]
