"""Bounds under unknown dependence, by column generation on a decision diagram.

**What it computes.** The optimum of the packing LP over all cells that meet an event, with the weights and the joint
mass that prove it. Quantiles come from a search among the diagram's values, and means from the transport LP.

**When it applies.** The inputs have few focal elements each, as in a fault tree or a long sum, and may repeat.

**Why it is true.** The cells that may meet the event are the paths of a diagram. Any weights, divided by the weight of
the lightest path, are a feasible dual, and that path is found in whole numbers. The attained value is a packing of
paths that surely meet the event, checked in whole numbers too. The solver only makes proposals.

**What it costs.** A round is a few passes over the edges and one warm LP with a row for each slice. A fault tree takes
some tens of rounds. A long sum starts from the dual of its expected shortfall, and then mostly takes one.

**Source.** The LP is that of Baudrit, Dubois and Fargier (2003, section 4.2), and for events that of Hailperin (1965).
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from weakref import WeakKeyDictionary

from evidence.core.events import Event, Ray
from evidence.engines.engine import End, Engine, Step
from evidence.engines.focal import first_work, tiers_of
from evidence.engines.free.diagram import shortfall
from evidence.engines.free.diagram.path_packing import pass_work
from evidence.engines.free.diagram.path_transport import PathTransport
from evidence.engines.free.diagram.shortfall import effects
from evidence.engines.free.diagram.worst_case import ROUGH, WorstCase
from evidence.engines.independent.diagram import IndependentDiagram
from evidence.engines.planned import Plan, Record
from evidence.engines.scope import Scope
from evidence.formulas.structure import owners
from evidence.formulas.terms import summands
from evidence.geometry.diagrams.tier import BuiltDiagram, Tier
from evidence.geometry.diagrams.tiers import DiagramTiers, signs_of
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Array, float_above, from_float

MOST_ROWS = 1500
"""With more slices in all, one solve of the LP takes seconds."""
_FIRST_WORK = 2.5e6
"""Enough for the LP of 50 inputs with 10 focal elements each. Mostly only one end of an answer needs much."""
_SWEEP_WORK = 1_000_000
"""For the sketches at all values of the diagram together."""
_KEPT = 8
"""So many solved LPs are remembered. A fault tree has the same one at all thresholds."""


def _improved(record: Record, worst: WorstCase | PathTransport) -> Plan:
    yield worst.cost
    before = worst.work
    worst.improve()
    record.work += worst.work - before


def _built(record: Record, tier: Tier, sign: int, inner: bool) -> BuiltDiagram:
    before = tier.work
    built = tier.end(sign, inner)
    record.work += tier.work - before
    return built


class FreeDiagram(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._solved: WeakKeyDictionary[Tier, dict[object, WorstCase]] = WeakKeyDictionary()
        self._effects: dict[int, dict[int, Array]] = {}

    @cached_property
    def _tiers_if_any(self) -> DiagramTiers | None:
        return tiers_of(self.scope, MOST_ROWS) if self.scope.free else None

    @property
    def _tiers(self) -> DiagramTiers:
        assert self._tiers_if_any is not None
        return self._tiers_if_any

    def applies(self) -> bool:
        return self._tiers_if_any is not None

    def plausibility(self, event: Event) -> Iterator[Step]:
        record = Record(1, _FIRST_WORK)
        return record.steps(self._plausibility(record, event, event))

    def sketch(self, event: Event) -> Step:
        record = Record(1, 0.0)
        return next(record.steps(self._plausibility(record, event, None)))

    def joint(self, event: Event) -> Joint | None:
        if not self.applies() or not event.parts or not (~event).parts:
            return None
        tier = next(self._tiers.tiers_for(signs_of(event), event))
        return self._worst(Record(1, _FIRST_WORK), tier, event, True, unfinished=True).joint()

    def quantile(self, end: End) -> Iterator[Step]:
        record = Record(-1, _FIRST_WORK)
        return record.steps(self._quantile(record, end))

    def mean(self, sign: int) -> Iterator[Step]:
        layout = self._tiers.layout
        if all(len(owners(term, layout.space.owner)) <= 1 for term in summands(layout.formula.root)):
            # The mean of a plain sum is the same for every dependence. In floats, adding the terms' means is quicker.
            return IndependentDiagram(replace(self.scope, free=False)).mean(sign) if self.scope.exact else iter(())
        record = Record(-1, _FIRST_WORK)
        return record.steps(self._mean(record, sign))

    def _effects_of(self, tier: Tier, sign: int) -> dict[int, Array]:
        """Those of the first tier serve all others, unless subdivided inputs make that tier useless."""
        if tier.layout.needs_parts(sign):
            return effects(tier, sign)
        if sign not in self._effects:
            self._effects[sign] = effects(self._tiers.tiers[0], sign)
        return self._effects[sign]

    def _worst(self, record: Record, tier: Tier, event: Event, inner: bool, unfinished: bool = False) -> WorstCase:
        before, ray = tier.work, event.ray
        key = inner, (ray.sign, tier.end(ray.sign, inner).diagram.count(ray)) if ray else event
        solved = self._solved.get(tier, {})
        worst = solved.get(key)
        if worst is None or not (worst.done or unfinished):
            guess = self._effects_of(tier, ray.sign) if ray else {}
            worst = WorstCase(tier.layout, tier.meeting(event, inner), guess, self.scope.exact)
            record.work += worst.work
        self._solved[tier] = {**dict(list(solved.items())[-_KEPT:]), key: worst}
        record.work += tier.work - before
        return worst

    def _prover(self, tier: Tier, event: Event, outer: WorstCase) -> Callable[[], Proof]:
        """The proof of the bound as it is now. The joint mass must lie on cells that surely meet the event."""
        bound, dual = outer.upper, outer.dual(event)

        def proof() -> Proof:
            inner = (
                outer if outer.marks.sharp else self._worst(Record(1, _FIRST_WORK), tier, event, True, unfinished=True)
            )
            return Proof(event, bound, [[dual]], inner.joint())

        return proof

    def _plausibility(self, record: Record, event: Event, only_for: Event | None) -> Plan:
        signs = signs_of(event)
        for tier in self._tiers.tiers_for(signs, only_for):
            yield sum(map(tier.cost, signs))
            outer = self._worst(record, tier, event, False)
            values = max(len(tier.end(sign).diagram.numerators) for sign in signs)
            record.allowance = min(
                record.allowance or _SWEEP_WORK / values, first_work(self._tiers, signs, _FIRST_WORK)
            )
            record.offer(outer.upper, self._prover(tier, event, outer))
            if outer.marks.sharp or not outer.upper:
                record.inners.append(outer.lower)
            elif event.ray and self._tiers.outgrown(tier, event.ray.sign):
                continue
            while not outer.close:
                yield from _improved(record, outer)
                record.offer(outer.upper, self._prover(tier, event, outer))
            if outer.marks.sharp or not outer.upper:
                return
            yield sum(tier.cost(sign, inner=True) for sign in signs)
            inner = self._worst(record, tier, event, True)
            record.inners.append(inner.lower)
            while not inner.close:
                yield from _improved(record, inner)
            if outer.marks.final or inner.lower() == outer.upper:
                return

    def _mean(self, record: Record, sign: int) -> Plan:
        """On the first tier only, since here all values of the diagram stay apart."""
        tier = self._tiers.tiers[0]
        yield tier.cost(sign)
        yield from self._least_mean(record, tier, sign, inner=False)
        if not tier.end(sign).sharp:
            yield tier.cost(sign, inner=True)
            yield from self._least_mean(record, tier, sign, inner=True)

    def _least_mean(self, record: Record, tier: Tier, sign: int, *, inner: bool) -> Plan:
        built, layout = _built(record, tier, sign, inner), tier.layout
        least, most = built.diagram.value(0), built.diagram.value(-1)
        below, above = (
            from_float(layout.space.mean_error(sign, side, float_above(max(-least, most)))) for side in (False, True)
        )

        def report(lower: Fraction, upper: Fraction) -> None:
            if not inner:
                record.offer(lower - below)
            if inner or built.sharp:
                record.inners = [lambda: upper + above]

        report(least, most)
        if len(built.diagram.numerators) == 2:  # a probability, whose LP is exact however small it is
            worst = self._worst(record, tier, Event.of([[Ray(sign, least, True)]]), inner)
            while not worst.done:
                yield from _improved(record, worst)
            report(most - (most - least) * worst.upper, most - (most - least) * worst.lower())
        elif least < most:
            grids = [layout.space.axes[layout.leaves.axis_at[level]].grid for level in built.diagram.layers]
            transport = PathTransport(built.diagram, grids)
            while not transport.done:
                yield from _improved(record, transport)
                report(transport.lower, transport.upper)

    def _quantile(self, record: Record, end: End) -> Plan:
        for tier in self._tiers.tiers_for({end.sign}):
            yield tier.cost(end.sign)
            built = _built(record, tier, end.sign, False)
            record.allowance = min(record.allowance, first_work(self._tiers, {end.sign}, _FIRST_WORK))
            safe = self._guess(tier, end, built)
            if not (yield from self._judge(record, tier, end, safe, inner=False, solve=False)):
                safe = 0
                yield from self._judge(record, tier, end, safe, inner=False, solve=False)
            if self._tiers.outgrown(tier, end.sign):
                continue
            if not built.sharp:  # an attained value is worth more than the last digits of the bound
                yield tier.cost(end.sign, inner=True)
                guess = self._guess(tier, end, _built(record, tier, end.sign, True))
                yield from self._search(record, tier, end, guess, inner=True)
            yield from self._search(record, tier, end, safe, inner=False)
            if built.final:
                return

    def _guess(self, tier: Tier, end: End, built: BuiltDiagram) -> int:
        """How many values of a diagram are likely to be safe."""
        guesses, masses, levels = self._effects_of(tier, end.sign), tier.layout.leaves.masses(), built.diagram.layers
        if not end.level or not guesses.keys() >= levels.keys():
            return 0
        count = shortfall.reach(
            built.diagram, [guesses[k] for k in levels], [masses[k] for k in levels], float(end.level)
        )
        return min(count, len(built.diagram.numerators) - 1)

    def _search(self, record: Record, tier: Tier, end: End, low: int, *, inner: bool) -> Plan:
        """Find how many values of a diagram are safe, with ever longer strides upward from `low`."""
        built = tier.end(end.sign, inner)
        high = len(built.diagram.numerators)
        close = 1 + int(high * ROUGH * built.rounded)
        stride = close if low else 1  # the least value often has much of the mass
        if (inner or built.sharp) and not end.safe(1 - tier.layout.space.mass_error):
            record.inners.append(partial(built.diagram.value, -1))
        while high - low > close:
            yield pass_work(built.diagram)
            count = min(low + stride, (low + high) // 2)
            if (yield from self._judge(record, tier, end, count, inner=inner, solve=True)):
                low, stride = count, 4 * stride
            else:
                high = count

    def _judge(
        self, record: Record, tier: Tier, end: End, count: int, *, inner: bool, solve: bool
    ) -> Generator[float, None, bool]:
        """Whether the `count` least values of a diagram are shown to be safe. Either answer may bound the quantile."""
        values = tier.end(end.sign, inner).diagram
        event = end.event(t := values.value(count))
        worst = self._worst(record, tier, event, inner)

        def unsafe() -> bool:
            return not end.safe(Fraction(worst.reached)) and not end.safe(worst.lower())

        while solve and not (worst.close or end.safe(worst.upper) or unsafe()):
            yield from _improved(record, worst)
        if end.safe(worst.upper) and not inner:
            record.offer(t, self._prover(tier, event, worst))
        if (inner or worst.marks.sharp) and not end.safe(worst.lower()):
            record.inners.append(partial(values.value, count - 1))
        return end.safe(worst.upper)
