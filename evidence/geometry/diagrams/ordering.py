"""The order of a diagram's levels, which can change its size from linear to exponential.

A gate is open from its first finished operand to its last, and a layer must remember something of each open gate. So
an order is judged by how many are open at each level. Every step is the same on every machine.
"""

from collections.abc import Mapping

import numpy as np

from evidence.core import deadline
from evidence.formulas.node import Node
from evidence.geometry.diagrams.gates import flattened, postorder
from evidence.rigorous.exact import Array

_GROWTH = 1.6
"""About how much each open gate widens a layer. It is less than 2, since one gate often decides another."""
_MOST_OPEN = 1000
"""More open gates count as this many, which keeps the guessed size finite."""
_SMALL = 100_000
"""A diagram whose guessed size is below this is built sooner than its order is improved."""
_SIFTING_WORK = 250_000
"""A quarter of a second, which is less than one large diagram takes."""


class _Gates:
    """The formula as a graph. The first `count` vertices are axes, and each gate comes after its operands."""

    def __init__(self, root: Node, owner: Mapping[str, int], count: int) -> None:
        self.count, self.operands = count, list[list[int]]()
        vertex: dict[Node, int] = {}
        for node, operands in flattened(root).items():
            own = list(dict.fromkeys(vertex[each] for each in operands if each.uses))
            if len(own) > 1:
                vertex[node] = count + len(self.operands)
                self.operands.append(own)
            elif node.uses:
                vertex[node] = own[0] if own else owner[next(iter(node.uses))]
        self.top = vertex[root]
        self._widths = np.cumprod(np.full(_MOST_OPEN + 1, _GROWTH))

    def depth_first(self, largest_first: bool) -> list[int]:
        below = [{axis} for axis in range(self.count)]
        for operands in self.operands:
            below.append(set().union(*(below[each] for each in operands)))

        def children(vertex: int) -> list[int]:
            operands = self.operands[vertex - self.count] if vertex >= self.count else []
            return sorted(operands, key=lambda each: len(below[each]), reverse=largest_first)

        return [vertex for vertex in postorder(self.top, children) if vertex < self.count]

    def sizes(self, axes: list[int], places: Array) -> Array:
        """A guess at the size of the diagram for each column of `places`, which has the level of each of `axes`."""
        levels, trials = places.shape
        finished = np.zeros((self.count + len(self.operands), trials), int)
        finished[axes] = places
        opened = np.zeros((len(self.operands), trials), int)
        for gate, operands in enumerate(self.operands):
            opened[gate], finished[self.count + gate] = finished[operands].min(axis=0), finished[operands].max(axis=0)
        starts, ends = (
            np.bincount((each * trials + np.arange(trials)).ravel(), minlength=places.size)
            for each in (opened, finished[self.count :])
        )
        open_gates = np.cumsum((starts - ends).reshape(levels, trials), axis=0)
        return np.cumsum(self._widths[np.minimum(open_gates, _MOST_OPEN)], axis=0)[-1]  # type: ignore[no-any-return]

    def size(self, order: list[int]) -> float:
        return float(self.sizes(order, np.arange(len(order))[:, None])[0])

    def sifted(self, order: list[int]) -> list[int]:
        """Each axis in turn moved to its best level, until none moves or the work is spent."""
        levels = np.arange(len(order))
        places = np.vstack([levels[:-1, None] + (levels[:-1, None] >= levels), levels])
        turns = int(_SIFTING_WORK / (8 * len(self.operands) + 0.02 * (self.count + len(self.operands)) * len(order)))
        pending: list[int] = []
        before = None
        for _ in range(turns):
            deadline.check()
            if not pending:
                if order == before:
                    break
                pending, before = order[::-1], order
            axis = pending.pop()
            others = [each for each in order if each != axis]
            sizes = self.sizes([*others, axis], places)
            if sizes.min() < sizes[order.index(axis)]:
                best = int(sizes.argmin())
                order = [*others[:best], axis, *others[best:]]
        return order


def good_order(root: Node, owner: Mapping[str, int]) -> list[int]:
    """The axes that the formula uses, in an order that keeps few gates open at once."""
    gates = _Gates(root, owner, 1 + max(owner.values()))
    orders = [gates.depth_first(largest_first) for largest_first in (True, False)]
    if min(map(gates.size, orders)) > _SMALL:
        orders = [gates.sifted(order) for order in orders]
    return min(orders, key=gates.size)
