"""Checking prices: their expectations on outer slices, and their sum on the event by a fresh branch and bound.

It works in floats, rounded outward. Besides the inputs' cuts it trusts the linear enclosures and the rewriting.
"""

from fractions import Fraction

import numpy as np

from evidence.core.events import Ray
from evidence.problem.case import Case
from evidence.proofs.checks.weights import require
from evidence.proofs.priced.margin import Margin, directions_on
from evidence.proofs.priced.price import MOST_KNOTS, MOST_SLICES, Bill, Price
from evidence.proofs.priced.tree import PriceTree
from evidence.proofs.proof import Prices
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

MOST_BOXES = 100_000_000
"""Some half an hour. A default bound took about a thousandth of this to find."""
_MOST_OPEN = 3_000_000


def check_prices(case: Case, dual: Prices) -> Fraction:
    """The bound that the prices prove."""
    formula, ray = case.model, dual.event.ray
    require(isinstance(formula, Formula) and ray is not None, "prices are only for a half-line of a formula")
    assert isinstance(formula, Formula) and ray is not None
    require(formula.names and dual.prices.keys() == set(formula.names), "there is not one price for each input")
    require(all(map(_well_formed, dual.prices.values())), "a price needs rising knots, each with a height from 0 to 1")
    require(1e-100 <= dual.unit <= 1 and 0 < dual.slices <= MOST_SLICES, "the unit or the slices are out of range")
    # Finer slices can only do better, and leave room for a later version's quantiles to differ in their last digits.
    bills = (Bill.of(dual.prices, case.inputs, factor * dual.slices) for factor in (1, 4))
    require(any(bill.bound(dual.unit) <= dual.bound for bill in bills), "the prices cost more than the bound")
    _check_sum(case, formula, dual, ray)
    return dual.bound


def _well_formed(price: Price) -> bool:
    knots: Array = price.knots
    if not 0 < len(knots) == len(price.heights) <= MOST_KNOTS:
        return False
    moderate = np.abs(knots) < (700 if price.logged else 1e300)
    return bool(
        moderate.all() and (np.diff(knots) > 1e-300).all() and ((price.heights >= 0) & (price.heights <= 1)).all()
    )


def _check_sum(case: Case, formula: Formula, dual: Prices, ray: Ray) -> None:
    """Any form of the event will do. Those on the prices' own scales take turns, until one has closed all its boxes."""
    core: dict[str, Interval] = {name: price.core for name, price in dual.prices.items()}
    rewriter, logged = Rewriter(formula.root, core), {name for name, price in dual.prices.items() if price.logged}
    forms = {form.root: form for limit in (ray.limit, None) for form in rewriter.forms(limit, ray.sign)}.values()
    suited = [form for form in forms if form.logged == logged] or forms
    directions = directions_on(rewriter, core)
    trees = [PriceTree(Margin(case, form, dual.prices, directions), dual.unit, ray) for form in suited]
    event = dual.event.about(case.outputs[0])
    while not any(tree.closed and tree.unit == dual.unit for tree in trees):
        tree = min(trees, key=lambda each: each.examined * len(each.margin) * (each.open_boxes + 1))
        require(
            all(each.unit == dual.unit for each in trees),
            f"a point that meets {event} has prices that add up to less than the unit",
        )
        require(
            sum(each.examined for each in trees) < MOST_BOXES and tree.open_boxes < _MOST_OPEN,
            f"the prices could not be shown to reach the unit on all of {event}",
        )
        tree.grow(max(4096, tree.open_boxes // 8))
