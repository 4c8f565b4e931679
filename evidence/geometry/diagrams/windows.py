"""The values of each gate that can still change the answer.

A partial sum that is already past the threshold, or can no longer reach it, need not be known any further. All values
of a gate below its window are alike to the output, and so are all above it, so each lot may be one terminal.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from evidence.core.events import Ray
from evidence.formulas.node import Node, ordered
from evidence.geometry.diagrams.circuit import arguments
from evidence.geometry.diagrams.diagram import Diagram
from evidence.rigorous.exact import Exact
from evidence.rigorous.rational import Span


class Cut(NamedTuple):
    """The place just above `limit` if `closed`, and else just below it."""

    limit: Exact
    closed: bool

    def before(self, factor: Exact = 1, term: Exact = 0) -> Cut:
        """Where x is cut if factor·x + term is cut here. An infinite cut stays, since the factor is positive."""
        return self if isinstance(self.limit, float) else Cut((self.limit - term) / factor, self.closed)


class Window(NamedTuple):
    low: Cut
    high: Cut

    @staticmethod
    def around(rays: Sequence[Ray]) -> Window:
        """The window that holds the boundaries of these half-lines, or every value if there are none."""
        cuts = [Cut(ray.limit, ray.closed) for ray in rays]
        return Window(min(cuts), max(cuts)) if cuts else EVERYTHING

    def seen(self, x: Diagram) -> Diagram:
        """The diagram with its values outside the window moved to the nearest of them."""
        below, within = (x.count(Ray(1, *cut)) for cut in self)
        if below <= 1 and within >= len(x.numerators) - 1:
            return x
        return x.mapped(x.numerators[np.clip(np.arange(len(x.numerators)), below - 1, within)], x.unit)


EVERYTHING = Window(Cut(-math.inf, False), Cut(math.inf, True))


def windows(root: Node, window: Window, hull: Mapping[Node, Span]) -> dict[Node, Window]:
    """The window of each gate, given that of the output."""
    found = {root: window}
    for gate in reversed(ordered(root, below=arguments)):
        operands = arguments(gate)
        for operand, other in zip(operands, reversed(operands), strict=True):
            own = _through(gate.op, found[gate], hull[operand], hull[other])
            known = found.get(operand, own)
            found[operand] = Window(min(known.low, own.low), max(known.high, own.high))
    return found


def _through(op: str, window: Window, own: Span, other: Span) -> Window:
    """The window of an operand that lies in `own`, where the other operand lies in `other`."""
    low, high = window
    if op in ("lt", "le"):  # the second operand is always 0
        return Window(*[Cut(Fraction(0), op == "le")] * 2)
    if op in ("min", "max"):
        return window
    if op == "neg":
        return Window(Cut(-high.limit, not high.closed), Cut(-low.limit, not low.closed))
    if op == "add":
        return Window(low.before(term=other.hi), high.before(term=other.lo))
    if op != "mul" or other.lo < 0 or other.hi == 0 or (own.lo < 0 and other.lo < other.hi):
        return EVERYTHING
    # A factor that may be 0 keeps no product high, unless any positive product is.
    top = high.before(other.lo) if other.lo else high if high.limit <= 0 else Cut(math.inf, high.closed)
    return Window(low.before(other.hi), top)
