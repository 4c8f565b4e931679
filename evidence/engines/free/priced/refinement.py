"""A sequence of markets for one question, each on knots that the one before suggested."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.priced.knots import MOST_PIECES, Lattice
from evidence.engines.free.priced.marginal import Stock
from evidence.engines.free.priced.master import ALONE, Market
from evidence.formulas.node import negate
from evidence.proofs.priced.margin import Directions, Margin, directions_on
from evidence.proofs.priced.price import MOST_KNOTS, Price
from evidence.ranges.rewriting import Form, Rewriter
from evidence.rigorous.allowances.prices import through_logarithms
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval

LEAST_SCALE = 1e-13
_WIDE = 10
"""Until a form is chosen, a positive input whose core spans more than this ratio is taken in logarithms."""
_RESCALE = 3
"""The cores are kept until the mass that they should leave out has changed by this factor."""
_NEAREST_TO_ONE = 1e-4
_FOR_LOGARITHMS = 0.5
"""A form in logarithms is favoured, since the prices are then straighter too."""
_TRIAL_BOXES = 64
_AROUND = np.array([0.0, 0.02, 0.08, 0.25, 0.6])
"""How far the knots of a `bracket` are from the level, as shares of its distance from 0 or 1."""
_PER_INPUT, _PER_REWRITTEN_OPERATION = 1000, 2200
"""Units of work."""


@dataclass(frozen=True)
class _Cores:
    """The values of each input that leave out the mass `tail` on either side, and what is proved on them."""

    tail: float
    spans: list[Interval]
    form: Form | None = None
    directions: Directions = field(default_factory=dict)


class Workshop:
    """`exact_limit` is the limit of the event, if it will not change; rewriting can then move it across."""

    def __init__(self, goal: Goal, points: Array, exact_limit: Exact | None) -> None:
        self.goal, self.points, self._exact_limit = goal, points, exact_limit
        self.stocks = [Stock(value) for value in goal.inputs]
        self.market: Market | None = None
        self.scale = 0.5
        """About how far the plausibility is from 0 or 1. It decides how far the knots reach into the tails."""
        self._cores = _Cores(0.0, [])
        self._hints: list[Array] = []

    def expect(self, plausibility: float) -> None:
        self.scale = max(LEAST_SCALE, min(plausibility, max(1 - plausibility, _NEAREST_TO_ONE)))

    @property
    def settled(self) -> bool:
        """Whether the last market is on the scales of a form that was chosen for it."""
        return self._cores.form is not None

    def solve(self, limit: float, *, loss: float, added: int, gap: float, rounds: int) -> Market:
        """The next market, with `added` more knots. The tails beyond the cores may add the share `loss`."""
        cores, lattice = self._next(loss * self.scale / (2 * len(self.stocks)), added)
        values = [np.exp(knots) if log else knots for knots, log in zip(lattice.knots, lattice.logged, strict=True)]
        self.stocks = [stock.refined(each) for stock, each in zip(self.stocks, values, strict=True)]
        self.goal.work += _PER_INPUT * len(self.stocks)
        unit = self.scale if self.scale < 0.01 else 0.1
        market = Market(self.goal, self.stocks, lattice, limit, unit, self.points)
        market.trade(gap, rounds)
        # All change together or not at all, since a form holds only on the cores that it was made for.
        self.market, self._cores, self.points = market, cores, market.known
        return market

    def bracket(self, level: float) -> None:
        """Give the next lattice knots around the level, where the price of an input that decides alone would jump."""
        if self.market is None or self.market.shared:
            return
        tails = min(level, 1 - level) * (1 + _AROUND * (1 if level > 0.5 else -1))
        self._hints = []
        for stock, direction in zip(self.stocks, self.market.directions, strict=True):
            tails_in = stock.span(1 - tails if level > 0.5 else tails)
            own = [tails_in.lo] * (direction <= 0) + [tails_in.hi] * (direction >= 0)
            self._hints.append(np.zeros(0) if stock.fixes_knots else np.concatenate(own))

    def margin(self, lift: float = 1.0) -> Margin | None:
        """The prices of the last market with the best form. Those that nearly suffice alone are raised by `lift`."""
        if self.market is None:
            return None
        goal, heights = self.goal, self.market.best.heights
        prices = self.market.lattice.prices(heights * np.where(heights > ALONE * self.market.best.cheapest, lift, 1.0))
        form = self._cores.form or Form(goal.formula.root if goal.sign > 0 else negate(goal.formula.root))
        return Margin(goal.case, form, dict(zip(goal.names, prices, strict=True)), self._cores.directions)

    def _next(self, tail: float, added: int) -> tuple[_Cores, Lattice]:
        cores, market = self._cores, self.market
        change = max(tail / cores.tail, cores.tail / tail) if cores.tail else np.inf
        if change > _RESCALE:
            cores = _Cores(tail, [stock.span(tail) for stock in self.stocks])
        if market is None or change > _RESCALE**3:
            wide = [bool(0 < _WIDE * span.lo < span.hi) for span in cores.spans]
            return cores, Lattice.initial(self.stocks, cores.spans, wide, self.scale)
        lattice = self._refined(market, added) if added and market.attained and not market.certain else market.lattice
        if cores.form is None:
            cores = _Cores(cores.tail, cores.spans, *self._rewritten(market, cores.spans))
        assert cores.form is not None
        hints, self._hints = self._hints, []
        return cores, lattice.moved(cores.spans, [name in cores.form.logged for name in self.goal.names], hints)

    def _refined(self, market: Market, added: int) -> Lattice:
        lattice, offers = market.lattice, map(market.offer, range(len(self.stocks)))
        masses = np.sum([np.bincount(each.places.astype(int), each.masses, len(lattice)) for each in offers], axis=0)
        fixed = np.array([stock.fixes_knots for stock in self.stocks])
        fixed |= lattice.sizes > MOST_KNOTS // MOST_PIECES
        used = np.minimum(masses, market.attained)
        return lattice.refined(market.best.heights, used, fixed.tolist(), added, market.shared)

    def _rewritten(self, market: Market, spans: list[Interval]) -> tuple[Form, Directions]:
        """The form that is straightest, for its cost, on boxes around the points that the market uses."""
        goal, lattice = self.goal, market.lattice
        core = {name: through_logarithms(x) for name, x in zip(goal.names, spans, strict=True)}
        rewriter = Rewriter(goal.formula.root, core)
        forms = rewriter.forms(self._exact_limit if isinstance(self._exact_limit, Fraction) else None, goal.sign)
        goal.work += _PER_REWRITTEN_OPERATION * len(goal.formula.program.nodes)
        first, last, used = lattice.first[:, None], lattice.last[:, None], market.solution[0]
        places = used[:, :: 1 + used.shape[1] // _TRIAL_BOXES] if used.size else (first + last) / 2
        lo, hi = (lattice.values(np.clip(places + step, first, last)) for step in (-0.5, 0.5))
        boxes = [Interval(lo[i], hi[i]).clip(span) for i, span in enumerate(spans)]
        return min(forms, key=lambda form: self._crookedness(form, boxes)), directions_on(rewriter, core)

    def _crookedness(self, form: Form, boxes: list[Interval]) -> float:
        """The share of the form's range on the boxes that is error. A longer form counts as a little worse."""
        prices = {name: Price(np.zeros(1), np.zeros(1), name in form.logged) for name in self.goal.names}
        positions = [price.positions(x) for price, x in zip(prices.values(), boxes, strict=True)]
        lo, hi = np.array([x.lo for x in positions]), np.array([x.hi for x in positions])
        margin = Margin(self.goal.case, form, prices, {})
        line = margin.enclose(lo, hi)
        rise = (np.abs(line.slopes) * (hi - lo)).sum(axis=0)
        error = np.minimum(line.error, 1e200)
        share = np.mean(error / (error + rise + 1e-300)) + 1e-3
        return float(share * (len(margin) + 20) ** 0.3 * (_FOR_LOGARITHMS if form.logged else 1))
