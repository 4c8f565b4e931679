"""One form of the event, as a function of the positions that the prices are linear in."""

from collections.abc import Mapping

import numpy as np

from evidence.core.events import Ray
from evidence.formulas.derivative import derivative
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, replaced, variable
from evidence.formulas.program import Program
from evidence.problem.case import Case
from evidence.proofs.priced.price import Price
from evidence.proofs.priced.support import Support
from evidence.ranges.formula import Formula
from evidence.ranges.linear import LinearForm, Linearised
from evidence.ranges.rewriting import Form, Rewriter
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval

_FLAT_SOMEWHERE = frozenset(["min", "max", "abs"])
Directions = Mapping[str, int | None]
"""1 for an input that Y is proved to rise with on the whole core, -1 to fall, and otherwise None."""


def directions_on(rewriter: Rewriter, core: Box) -> Directions:
    """By plain intervals on the slopes of the factored formula, which exists only where all is defined."""
    if (root := rewriter.factored) is None:
        return {}
    found: dict[str, int | None] = {}
    for name in root.uses:
        doubt = OutsideDomain()
        slope = Program(derivative(root, name)).intervals(core, doubt)
        found[name] = None if doubt.maybe else 1 if slope.lo >= 0 else -1 if slope.hi <= 0 else None
    return found


class Margin:
    """sign·Y ≤ t just where this is at most `form.level(t)`. Arrays have a row for each input."""

    def __init__(self, case: Case, form: Form, prices: Mapping[str, Price], directions: Directions) -> None:
        formula = case.model
        assert isinstance(formula, Formula)
        self.form, self.prices, self._formula, self._directions = form, prices, formula, directions
        changes = {
            variable(name): Node("exp" if price.logged else "log", (variable(name),))
            for name, price in prices.items()
            if price.logged != (name in form.logged)
        }
        root = replaced(form.root, changes)
        self._linear, self._program = LinearForm(root, list(prices), signs_only=form.signs_only), Program(root)
        # In terms of positions. Rounding outward may make neighbouring pieces overlap, which `trimmed` allows.
        self._gapped = {
            i: Support(price.positions(support.pieces))
            for i, (name, price) in enumerate(prices.items())
            if (support := Support.of(case.inputs[name])) is not None and support.has_gaps
        }
        operations = {node.op for node in formula.program.nodes}
        self._may_tie = not formula.continuous or not _FLAT_SOMEWHERE.isdisjoint(operations)

    def __len__(self) -> int:
        return len(self._linear)

    def whole(self, sign: int) -> tuple[Array, Array]:
        """One box that holds a cheap point with sign·Y as low as any.

        Where an input is monotone, a point loses nothing by moving it the way that lowers sign·Y, as far as the last of
        its cheapest knots. That leaves out the body of most inputs, which is most of the core.
        """
        ends = []
        for i, (name, price) in enumerate(self.prices.items()):
            cheapest = price.knots[price.heights == price.heights.min()]
            rise = 0 if i in self._gapped else sign * (self._directions.get(name) or 0)  # a knot may lie in a gap
            ends.append((cheapest[-1] if rise < 0 else price.knots[0], cheapest[0] if rise > 0 else price.knots[-1]))
        lo, hi = np.array(ends).T[:, :, None]
        return lo, hi

    def trimmed(self, lo: Array, hi: Array) -> tuple[Array, Array]:
        """Boxes cut back to values that the inputs can take; reversed where there are none."""
        lo, hi = lo.copy(), hi.copy()
        for i, support in self._gapped.items():
            lo[i], hi[i] = support.trimmed(lo[i], hi[i])
        return lo, hi

    def enclose(self, lo: Array, hi: Array) -> Linearised:
        return self._linear.enclose({name: Interval(lo[i], hi[i]) for i, name in enumerate(self.prices)})

    def at(self, points: Array) -> Array:
        """In plain floats, for guesses. It is −∞ where the formula is undefined, and ∞ where the inputs cannot be."""
        found = self._program.points(dict(zip(self.prices, points, strict=True)))
        found = np.where(np.isnan(found), np.inf if self._formula.defined else -np.inf, found)
        return np.where(np.less_equal(*self.trimmed(points, points)).all(axis=0), found, np.inf)

    def misses(self, lo: Array, hi: Array, ray: Ray, in_doubt: Array) -> Array:
        """The boxes that plain intervals clear, where a linear enclosure never could.

        Those are boxes on which the formula equals the limit of an open half-line, and boxes `in_doubt` at the very
        edge of the domain of a formula that is known to be defined.
        """
        if not (self._may_tie or (self._formula.defined and in_doubt.any())):
            return np.zeros(lo.shape[1], bool)
        box = {name: price.values(Interval(lo[i], hi[i])) for i, (name, price) in enumerate(self.prices.items())}
        doubt = OutsideDomain()
        image = self._formula.program.intervals(box, None if self._formula.defined else doubt)
        return np.asarray((image.spread(lo.shape[1:]).signed(ray.sign).lo > ray.cutoff) & np.logical_not(doubt.maybe))
