"""Arithmetic on diagrams: exact while they are small enough, and beyond that rounded to one side.

Two things can be lost. Neighbouring values are merged when there are too many, and the least probable nodes of a layer
that is too wide are sent to the most cautious value.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.grid import whole
from evidence.geometry.diagrams.diagram import Diagram, largest, renumbered
from evidence.geometry.diagrams.windows import EVERYTHING, Window
from evidence.rigorous.exact import Array
from evidence.rigorous.rational import Span

DOWN, UP = -1, 1
_BINARY: Mapping[str, Callable[[Any, Any], Array]] = MappingProxyType(
    {"add": np.add, "mul": np.multiply, "min": np.minimum, "max": np.maximum, "lt": np.less, "le": np.less_equal}
)
_NODES_PER_VALUE = 10
"""A layer may be this much wider than the list of values, since it holds partial results of both operands."""
_FEWEST_VALUES = 16
"""With fewer values an operation takes no less time."""
_SLOW = 50
"""How much longer a value takes as a Python integer than in an array."""
_MOST_BITS = 512
"""A longer denominator is rounded, since products of such numbers slow every later gate."""
_KEPT_BITS = 200
"""The binary places that are then kept, which is far more than a float shows."""
_MOST_CALLS = 2000
"""A function such as exp is enclosed one value at a time, so it takes no more values than this."""
_LAYER_WORK = 50
"""Microseconds for each layer of an operation."""
_EDGE_WORK = 0.015
"""Microseconds for one pass over one edge."""
_CALL_WORK = 60
"""Microseconds to enclose a function at one fraction."""


class DiagramArithmetic:
    """Operations that keep at most `values` values. `masses` has the probability of each branch of each level.

    Each `allowance` of work that is spent quarters the size of what follows, so that any formula soon comes to an end.
    """

    def __init__(self, masses: Mapping[int, Array], values: int, allowance: float) -> None:
        self._masses, self._values, self._allowance = masses, values, allowance
        self.work = 0.0
        self.losses = 0
        """How many times a result was rounded."""

    @property
    def _most_values(self) -> int:
        return max(_FEWEST_VALUES, self._values >> 2 * int(self.work / self._allowance))

    def charge(self, x: Diagram) -> None:
        """Count the work of reducing a diagram anew."""
        self.work += len(x.layers) * _LAYER_WORK + x.edges * _EDGE_WORK

    def combined(self, op: str, a: Diagram, b: Diagram, toward: int, window: Window = EVERYTHING) -> Diagram:
        """`a op b` on every path, or a bound of it on the side `toward`."""
        first, second, unit = _aligned(op, a, b)
        if first.dtype == object and len(first) * len(second) > self._most_values // _SLOW:
            a, b = self._fitted(op, a, b, toward)
            first, second, unit = _aligned(op, a, b)
        most = self._most_values // (_SLOW if first.dtype == object else 1)
        layers, settled, left, right, dropped = self._paired(a, b, max(most, _FEWEST_VALUES) * _NODES_PER_VALUE)
        results = _BINARY[op](first[left], second[right]).ravel()
        if dropped:
            corners = _BINARY[op](first[[0, -1], None], second[[0, -1]])
            results = np.append(results, corners.min() if toward == DOWN else corners.max())
        self.work += results.size * _EDGE_WORK * (_SLOW if results.dtype == object else 1)
        result = Diagram.of(layers, results.astype(np.int64) if results.dtype == bool else results, unit, settled)
        return self._shortened(self._coarsened(window.seen(result), max(most, _FEWEST_VALUES), toward), toward)

    def _paired(self, a: Diagram, b: Diagram, widest: int) -> tuple[list[tuple[int, Array]], int, Array, Array, bool]:
        """The layers of the graph whose nodes are pairs of nodes, and how many of them are an operand's own.

        Then come the terminals of `a` and `b` for each terminal, and whether one more stands for dropped nodes.
        """
        levels = sorted({*a.layers, *b.layers})
        layers, left, right = _common_start(a, b, levels)
        settled = len(layers)
        reach: Array = np.ones(1)
        sink, known = False, 0
        for level in levels[settled:]:
            deadline.check()
            left, right = np.broadcast_arrays(_children(a, level, left), _children(b, level, right))
            self.work += _LAYER_WORK + left.size * _EDGE_WORK * (2 if level == levels[-1] else 5)
            if level == levels[-1]:
                table = np.arange(left.size, dtype=np.int32).reshape(left.shape)
            else:
                radix = int(right.max()) + 1
                pairs, table = renumbered(left.astype(np.int64) * radix + right)
                left, right = np.divmod(pairs, radix)
            if sink:
                table = np.column_stack([table, np.full(len(table), left.size, np.int32)])
            if level != levels[-1] and left.size > widest:
                for above, edges in [*layers[known:], (level, table)]:
                    reach = flow(edges, self._masses.get(above, np.ones(len(edges))), reach)
                kept = np.sort(np.argsort(-reach[: left.size], kind="stable")[:widest])
                renamed = np.full(len(reach), widest, np.int32)
                renamed[kept] = np.arange(widest)
                left, right, table, sink = left[kept], right[kept], renamed[table], True
                reach, known = np.bincount(renamed, reach), len(layers) + 1
                self.losses += 1
            layers.append((level, table))
        return layers, settled, left, right, sink

    def _fitted(self, op: str, a: Diagram, b: Diagram, toward: int) -> tuple[Diagram, Diagram]:
        """Operands with many long values, rounded if that makes their results fit in 64 bits."""
        sizes = [largest(x.numerators).bit_length() - x.unit.bit_length() + 1 for x in (a, b)]
        bits = [30 - size for size in sizes] if op == "mul" else [60 - max(sizes)] * 2
        if min(bits) < 0 or op in ("lt", "le") or (op == "mul" and min(a.value(0), b.value(0)) < 0):
            return a, b
        return self._rounded(a, bits[0], toward), self._rounded(b, bits[1], toward)

    def _rounded(self, x: Diagram, bits: int, toward: int) -> Diagram:
        """Values with this many binary places."""
        self.losses += 1
        self.work += len(x.numerators) * _EDGE_WORK * _SLOW
        return x.mapped(-toward * (-toward * x.numerators.astype(object) * 2**bits // x.unit), 2**bits)

    def _coarsened(self, x: Diagram, most: int, toward: int) -> Diagram:
        """Runs of values merged. A run is short both in length and in count, and the extreme values stay apart."""
        count = len(x.numerators)
        if count <= most:
            return x
        self.losses += 1
        self.work += 6 * count * _EDGE_WORK  # so many values were sorted, too
        offsets = x.numerators - x.numerators[0]
        by_length = offsets // (int(offsets[-1]) // (most * 3 // 4) + 1)
        by_count = np.arange(count) * (most // 4) // count
        starts = np.append(True, (np.diff(by_length) != 0) | (np.diff(by_count) != 0))
        starts[[1, -1]] = True
        ends = starts if toward == DOWN else np.append(starts[1:], True)
        return x.mapped(x.numerators[ends][np.cumsum(starts) - 1], x.unit)

    def _shortened(self, x: Diagram, toward: int) -> Diagram:
        """The values in lowest terms, and rounded if those are still very long."""
        if x.unit < 2**31:
            return x
        common = math.gcd(x.unit, *x.numerators.tolist())
        numerators, unit = x.numerators.astype(object) // common, x.unit // common
        self.work += len(numerators) * _EDGE_WORK * _SLOW
        if unit.bit_length() <= _MOST_BITS:
            return x.mapped(numerators, unit)
        return self._rounded(x, _KEPT_BITS, toward)

    def applied(self, function: Callable[[Fraction], Span], slope: int, x: Diagram, toward: int) -> Diagram:
        """A function that rises (`slope` 1) or falls (-1), given by its enclosure at each point."""
        x = self._coarsened(x, min(self._most_values, _MOST_CALLS), toward * slope)
        images = [function(x.value(k)) for k in range(len(x.numerators))]
        self.work += len(images) * _CALL_WORK
        self.losses += any(image.lo < image.hi for image in images)
        ends = [Fraction(image.lo if toward == DOWN else image.hi) for image in images]
        return self._shortened(x.mapped(*over_one_unit(ends)), toward)

    def extreme(self, op: str, x: Diagram, level: int, toward: int) -> Diagram:
        """The "min" or "max" over the branches of one level."""
        while level in x.layers:
            table, half = x.layers[level], (len(x.layers[level]) + 1) // 2
            a, b = (replace(x, layers={**x.layers, level: part}) for part in (table[:half], table[-half:]))
            x = self.combined(op, a, b, toward)
        return x


def flow(table: Array, masses: Array, reach: Array) -> Array:
    """The probability of reaching each node of the next layer, from that of the nodes of this one."""
    return np.bincount(table.ravel(), np.outer(masses, reach).ravel())


def over_one_unit(values: Sequence[Fraction]) -> tuple[Array, int]:
    """Fractions as whole numerators, and their common denominator."""
    unit = math.lcm(*{value.denominator for value in values})
    numerators = [value.numerator * (unit // value.denominator) for value in values]
    return whole(numerators, max(map(abs, numerators))), unit


def _common_start(a: Diagram, b: Diagram, levels: list[int]) -> tuple[list[tuple[int, Array]], Array, Array]:
    """The first layers, if only one operand has them or both have the very same, and the pairs that they lead to."""
    tables = [(a.layers.get(level), b.layers.get(level)) for level in levels]
    kinds = [(first is not None, second is not None, first is second) for first, second in tables]
    if not levels or kinds[0] == (True, True, False):
        return [], np.zeros(1, int), np.zeros(1, int)
    count = next((depth for depth, kind in enumerate(kinds) if kind != kinds[0]), len(levels))
    layers = [(level, (a if kinds[0][0] else b).layers[level]) for level in levels[:count]]
    nodes = np.arange(layers[-1][1].max() + 1)
    return layers, nodes * kinds[0][0], nodes * kinds[0][1]


def _children(x: Diagram, level: int, nodes: Array) -> Array:
    return x.layers[level].take(nodes, axis=1) if level in x.layers else nodes[None]


def _aligned(op: str, a: Diagram, b: Diagram) -> tuple[Array, Array, int]:
    """The numerators of both operands in a type that cannot overflow, and the denominator of the result."""
    sizes = [max(1, largest(x.numerators)) for x in (a, b)]
    if op == "mul":
        return whole(a.numerators, math.prod(sizes)), whole(b.numerators, math.prod(sizes)), a.unit * b.unit
    unit = math.lcm(a.unit, b.unit)
    bound = sizes[0] * (unit // a.unit) + sizes[1] * (unit // b.unit)
    first, second = (whole(x.numerators, bound) * (unit // x.unit) for x in (a, b))
    return first, second, 1 if op in ("lt", "le") else unit
