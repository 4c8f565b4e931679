"""The candidate forms of an event. None is always the best, so an engine tries each on a few boxes."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from evidence.core import work
from evidence.formulas.node import Node, add, constant, negate, ordered
from evidence.formulas.rewriting.algebra import Polynomial, is_positive, number, plus, scaled, sum_node, to_node
from evidence.formulas.rewriting.factoring import factorised
from evidence.formulas.rewriting.logarithms import Logarithms, combined
from evidence.ranges.bisection.proofs import is_defined
from evidence.ranges.rewriting.reading import PolynomialReader
from evidence.ranges.rewriting.roots import without_cancellation
from evidence.rigorous import elementary
from evidence.rigorous.exact import LARGEST, Exact, nearest
from evidence.rigorous.intervals import Box, Interval

T = TypeVar("T")
_MOST_NODES = 600
"""A longer formula is left as it was typed."""
_MOST_WORK = 2_000_000
"""For one stage of rewriting. It is fixed, so that the checker of a certificate finds the forms that the search did."""


@dataclass(frozen=True)
class Form:
    """On the core, Y ≤ t just where `root` ≤ level(t), and likewise with <.

    A form with a `limit` holds for that t alone. Its level is 0, and only the sign of its root has a meaning.
    """

    root: Node
    logged: frozenset[str] = frozenset()
    """The inputs that stand for their logarithms."""
    limit: Exact | None = None
    offset: Fraction = Fraction(0)
    side: int = 0
    """1 if the root is log(Y − offset), -1 if it is −log(offset − Y), and 0 if it is Y."""

    @property
    def signs_only(self) -> bool:
        return self.limit is not None

    def level(self, t: Exact) -> Interval:
        """Floats around the value of the root that stands for Y = t."""
        if self.limit is not None:
            assert t == self.limit
            return Interval(0.0, 0.0)
        if not self.side:
            return Interval.of(t)
        distance = self.side * (t - self.offset)
        beyond = Interval(-np.inf, -LARGEST)
        return (elementary.log(Interval.of(distance)) if distance > 0 else beyond).signed(self.side)

    def thresholds(self, levels: Interval) -> Interval:
        """Floats around the values of Y at which the root is at these levels."""
        if not self.side:
            return levels
        return elementary.exp(levels.signed(self.side)).signed(self.side) + Interval.of(self.offset)

    def of_values(self) -> Form:
        """The form whose root is Y itself."""
        if not self.side:
            return self
        distance = Node("exp", (self.root if self.side > 0 else negate(self.root),))
        return Form(add(constant(self.offset), distance if self.side > 0 else negate(distance)), self.logged)

    def threshold(self, level: float) -> float:
        """About the t at which the root is at this level."""
        with np.errstate(over="ignore"):
            return float(nearest(self.offset) + self.side * np.exp(self.side * level)) if self.side else level


class Rewriter:
    """The forms of one formula on one core. The algebra is done once, for all thresholds."""

    def __init__(self, root: Node, core: Box) -> None:
        self._root, self._core = root, core

    @cached_property
    def _is_short(self) -> bool:
        return len(ordered(self._root)) <= _MOST_NODES

    @cached_property
    def _stable(self) -> Node:
        found = _attempt(lambda: without_cancellation(self._root, self._core)) if self._is_short else None
        return found or self._root

    @cached_property
    def is_defined(self) -> bool:
        """Whether the formula is proved to be defined on the whole core."""
        return is_defined(self._stable, self._core)

    @cached_property
    def _tidied(self) -> Polynomial | None:
        # Cancelling can give a value to a point where the formula has none.
        if not self._is_short or not self.is_defined:
            return None
        return _attempt(lambda: factorised(PolynomialReader(self._core).read(self._stable)))

    @cached_property
    def factored(self) -> Node | None:
        """The formula with its inputs read less often; None if it may be undefined on the core, or is not rewritten."""
        polynomial = self._tidied
        return None if polynomial is None else _attempt(lambda: to_node(polynomial))

    def forms(self, limit: Exact | None = None, sign: int = 1) -> list[Form]:
        """Forms of sign·Y ≤ limit, or without a `limit` of sign·Y ≤ t for every t. The first is as it was typed."""
        typed = Form(self._root if sign > 0 else negate(self._root), limit=limit if limit == 0 else None)
        if (tidied := self._tidied) is None:
            return [typed]
        found = [typed, *(_attempt(partial(write, tidied, sign, limit)) for write in (_plain_form, _logged_form))]
        return list({(form.root, form.logged): form for form in found if form is not None}.values())


def _attempt(rewrite: Callable[[], T]) -> T | None:
    """None if the rewriting takes too much work, a constant grows past its limit, or the nesting is too deep."""
    with work.metered(_MOST_WORK), suppress(ValueError, ArithmeticError, RecursionError):
        return rewrite()
    return None


def _plain_form(polynomial: Polynomial, sign: int, limit: Exact | None) -> Form:
    if isinstance(limit, Fraction):
        return Form(_by_branch(plus(scaled(polynomial, sign), number(-limit)), to_node), limit=limit)
    return Form(to_node(scaled(polynomial, sign)))


def _logged_form(polynomial: Polynomial, sign: int, limit: Exact | None) -> Form:
    if isinstance(limit, Fraction):
        return _logged_margin(plus(scaled(polynomial, sign), number(-limit)), limit)
    return _logged_value(scaled(polynomial, sign))


def _by_branch(margin: Polynomial, write: Callable[[Polynomial], Node]) -> Node:
    """Something with the sign of `margin`. A min or max is moved outside, and each branch is written alone."""
    extremes = [m for m in margin if len(m) == 1 and m[0][1] == 1 and m[0][0].op in ("min", "max")]
    rest = {m: c for m, c in margin.items() if m not in extremes[:1]}
    if len(extremes) != 1 or len(rest) > 2:  # each branch gets a copy of the rest
        return write(margin)
    atom, factor = extremes[0][0][0], margin[extremes[0]]
    op = atom.op if factor > 0 else "max" if atom.op == "min" else "min"
    return Node(op, tuple(_by_branch(plus(scaled(branch, factor), rest), write) for branch in atom.args))


def _logged_margin(margin: Polynomial, limit: Fraction) -> Form:
    logarithms = Logarithms(margin)

    def write(polynomial: Polynomial) -> Node:
        """gain − loss has the sign of log gain − log loss."""
        gain = {m: c for m, c in polynomial.items() if c > 0}
        loss = {m: -c for m, c in polynomial.items() if c < 0}
        curved = any(len(m) > 1 or (m and m[0][1] != 1) for m in polynomial)
        if not (curved and is_positive(gain) and is_positive(loss)):
            return logarithms.value(polynomial)
        return sum_node(combined((logarithms.log(gain), 1), (logarithms.log(loss), -1)).items())

    return Form(*logarithms.finished(_by_branch(margin, write)), limit=limit)


def _logged_value(polynomial: Polynomial) -> Form:
    logarithms, offset = Logarithms(polynomial), polynomial.get((), Fraction(0))
    for side in (1, -1):
        if is_positive(rest := scaled(plus(polynomial, number(-offset)), side)):
            root = sum_node(combined((logarithms.log(rest), side)).items())
            return Form(*logarithms.finished(root), offset=offset, side=side)
    return Form(*logarithms.finished(logarithms.value(polynomial)))
