"""Checks 13 to 15: prices on values, in floats that are rounded outward."""

from fractions import Fraction

import numpy as np

from evidence.core.events import Ray
from evidence.problem.case import Case
from evidence.proofs.checks.cells import invalid, require
from evidence.proofs.priced.expectation import MOST_SLICES, SlicedPrices
from evidence.proofs.priced.margin import Margin, directions_on
from evidence.proofs.priced.price import MOST_KNOTS, Price
from evidence.proofs.priced.tree import ProofTree
from evidence.proofs.proof import Prices
from evidence.proofs.trust import Trust
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Rewriter

_FARTHEST = 1e300
"""Knots are nearer to 0, and further apart than its reciprocal, so that no width or slope overflows."""
_FARTHEST_LOGARITHM = 700
"""The same for logarithms, whose exponentials must be ordinary floats."""
_LEAST_UNIT = 1e-100
"""Far below the rounding of a sum of prices."""
_FINER = 4
"""So many times the slices leave room for a later version's quantiles to differ in their last digits."""
_MOST_OPEN = 3_000_000
"""Five times the open boxes at which the search for a bound stops."""
_FEWEST_GROWN = 4096
"""Boxes in one turn of a tree. With many open boxes it is an eighth of them, since each turn copies them all."""


def check_prices(case: Case, dual: Prices, trusted: set[Trust]) -> Fraction:
    """The bound that the prices prove."""
    formula, ray = case.model, dual.event.ray
    if not isinstance(formula, Formula) or ray is None:
        raise invalid("prices are only for a half-line of a formula")
    require(formula.names and dual.prices.keys() == set(formula.names), "there is not one price for each input")
    require(all(map(_well_formed, dual.prices.values())), "a price needs rising knots, each with a height from 0 to 1")
    in_range = _LEAST_UNIT <= dual.unit <= 1 and 0 < dual.slices <= MOST_SLICES
    require(in_range, "the unit or the slices are out of range")
    sliced = (SlicedPrices.of(dual.prices, case.inputs, factor * dual.slices) for factor in (1, _FINER))
    require(any(each.bound(dual.unit) <= dual.bound for each in sliced), "the prices cost more than the bound")
    _check_sum(case, formula, dual, ray)
    trusted |= {Trust.LINES, Trust.REWRITING}
    return Fraction(dual.bound)


def _well_formed(price: Price) -> bool:
    knots, heights = price.knots, price.heights
    return bool(
        0 < len(knots) == len(heights) <= MOST_KNOTS
        and (np.abs(knots) < (_FARTHEST_LOGARITHM if price.logged else _FARTHEST)).all()
        and (np.diff(knots) > 1 / _FARTHEST).all()
        and ((heights >= 0) & (heights <= 1)).all()
    )


def _check_sum(case: Case, formula: Formula, dual: Prices, ray: Ray) -> None:
    """Check 15. The forms of the event on the prices' own scales take turns, until one has closed all its boxes."""
    core = {name: price.core for name, price in dual.prices.items()}
    rewriter, logged = Rewriter(formula.root, core), {name for name, price in dual.prices.items() if price.logged}
    forms = {form.root: form for limit in (ray.limit, None) for form in rewriter.forms(limit, ray.sign)}.values()
    suited = [form for form in forms if form.logged == logged] or forms
    directions = directions_on(rewriter, core)
    trees = [ProofTree(Margin(case, form, dual.prices, directions), dual.unit, ray) for form in suited]
    event = dual.event.about(case.outputs[0])
    while all(tree.open_boxes for tree in trees):
        tree = min(trees, key=lambda each: each.examined * len(each.margin) * (each.open_boxes + 1))
        refuted = any(each.refuted for each in trees)
        require(not refuted, f"a point that meets {event} has prices that add up to less than the unit")
        require(tree.open_boxes < _MOST_OPEN, f"the prices could not be shown to reach the unit on all of {event}")
        tree.grow(max(_FEWEST_GROWN, tree.open_boxes // 8))
