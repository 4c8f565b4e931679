"""Making inputs occur less often: take out common factors, move factors into brackets, and split fractions.

It is a greedy search for the fewest reads of inputs, within a limit of work.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from evidence.core import work
from evidence.formulas.rewriting.algebra import (
    ONE,
    Atom,
    Monomial,
    Polynomial,
    added,
    bracketed,
    expanded,
    is_positive,
    joined,
    of_atom,
    plus,
    raised,
    scaled,
    times,
    weight,
    whole_power_of,
)

_MOST_TERMS = 24
"""Brackets are multiplied out only up to this many terms."""
_DEPTH = 2
"""How many moves may be tried within one another."""
_SEARCH_WORK = 500_000
"""After this much work, only common factors are taken out. The textbook problems that need most take about as much."""


def factorised(polynomial: Polynomial) -> Polynomial:
    """The lightest way found to write a polynomial and everything inside it."""
    with work.metered() as meter:
        return _Factoriser(meter).tidy(polynomial)


class _Factoriser:
    def __init__(self, meter: work.Meter) -> None:
        self._meter = meter
        self._best: dict[tuple[Monomial, int], Polynomial] = {}
        self._tidied: dict[Atom, Polynomial] = {}

    @property
    def _may_search(self) -> bool:
        return self._meter.spent < _SEARCH_WORK

    def tidy(self, polynomial: Polynomial) -> Polynomial:
        inside = added(term for m, c in polynomial.items() for term in scaled(self._tidy_inside(m), c).items())
        return self._lightest(inside)

    def _lightest(self, polynomial: Polynomial) -> Polynomial:
        options = [polynomial]
        if self._may_search and (opened := expanded(polynomial, _MOST_TERMS)) != polynomial:
            options.append(opened)
        return min(map(self._factored, options), key=weight)

    def _tidy_inside(self, monomial: Monomial) -> Polynomial:
        result: Polynomial = {(): ONE}
        for atom, exponent in monomial:
            if atom not in self._tidied:
                args = tuple(map(self.tidy, atom.args))
                self._tidied[atom] = of_atom(Atom(atom.op, args, atom.value, atom.positive))
                if atom.op == "sum":
                    term = bracketed(args[0], int(atom.positive))
                    if is_positive(term) or not atom.positive:  # opening a bracket must not hide its sign
                        self._tidied[atom] = term
            result = times(result, _power(self._tidied[atom], exponent, atom.positive))
        return result

    def _factored(self, polynomial: Polynomial, depth: int = _DEPTH) -> Polynomial:
        """Horner's scheme, on the factor that saves most each time; then each term is improved alone."""
        savings = Counter(power for monomial in polynomial for power in monomial if power[0].weight)
        best = max(savings, key=lambda power: (savings[power] - 1) * power[0].weight, default=None)
        if best is None or savings[best] < 2:
            return added(term for m, c in polynomial.items() for term in scaled(self._improved(m, depth), c).items())
        group = {m: c for m, c in polynomial.items() if best in m}
        inside = self._factored(scaled(group, 1, raised((best,), -1)), depth)
        rest = {m: c for m, c in polynomial.items() if best not in m}
        return self._factored(plus(rest, scaled(bracketed(inside), 1, (best,))), depth)

    def _improved(self, monomial: Monomial, depth: int) -> Polynomial:
        if (monomial, depth) not in self._best:
            self._best[monomial, depth] = self._descended(monomial, depth)
        return self._best[monomial, depth]

    def _descended(self, monomial: Monomial, depth: int) -> Polynomial:
        best: Polynomial = {monomial: ONE}
        if not depth or not _repeats(monomial) or not self._may_search:
            return best
        best = min([best, *self._moves(monomial, depth - 1)], key=weight)
        if len(best) != 1 or monomial in best:
            return best
        ((better, coefficient),) = best.items()
        return scaled(self._improved(better, depth), coefficient)

    def _moves(self, monomial: Monomial, depth: int) -> Iterator[Polynomial]:
        for bracket, exponent in monomial:
            if bracket.op != "sum":
                continue
            others = tuple(power for power in monomial if power[0] != bracket)
            terms = expanded(bracket.args[0], _MOST_TERMS)
            for shift in _shifts(terms, others, exponent):
                if not self._may_search:
                    return
                inside = bracketed(self._factored(scaled(terms, 1, raised(shift, -1)), depth), int(bracket.positive))
                yield scaled(_power(inside, exponent, bracket.positive), 1, joined(others, raised(shift, exponent)))
            for divisor, power in others if exponent == 1 else ():
                if divisor.op == "sum" and power == -1 and (split := self._divided(terms, divisor)) is not None:
                    yield scaled(
                        bracketed(split, int(bracket.positive and divisor.positive)),
                        1,
                        joined(others, ((divisor, ONE),)),
                    )

    def _divided(self, terms: Polynomial, divisor: Atom) -> Polynomial | None:
        """terms / divisor as a monomial plus a lighter fraction, if the terms hold a multiple of the divisor."""
        below = expanded(divisor.args[0], _MOST_TERMS)
        if len(below) < 2:
            return None
        first, unit = next(iter(below.items()))
        for monomial, coefficient in terms.items():
            quotient = joined(monomial, raised(first, -1))
            rest = plus(terms, scaled(below, -coefficient / unit, quotient))
            safe = all(atom.positive or (power > 0 and power.denominator == 1) for atom, power in quotient)
            if safe and len(rest) <= len(terms) - len(below):
                return plus(
                    {quotient: coefficient / unit}, scaled(bracketed(self._factored(rest, 0)), 1, ((divisor, -ONE),))
                )
        return None


def _shifts(terms: Polynomial, others: Monomial, exponent: Fraction) -> list[Monomial]:
    """Powers of positive atoms to take out of a bracket: each that a term holds, and each that cancels one outside."""
    inside = [power for monomial in terms for power in monomial]
    names = {name for atom, _ in inside for name in atom.node.uses}
    outside = [(atom, -power / exponent) for atom, power in others if not names.isdisjoint(atom.node.uses)]
    times_read = Counter(atom for atom, _ in inside + outside)
    useful = [power for power in inside if times_read[power[0]] > 1] + outside
    singles = [(power,) for power in dict.fromkeys(useful) if power[0].positive and power[0].weight]
    together = tuple(power for power in outside if power[0].positive)
    return singles + [together] * (len(together) > 1)


def _repeats(monomial: Monomial) -> bool:
    names = {name for atom, _ in monomial for name in atom.node.uses}
    return sum(atom.weight for atom, _ in monomial) > len(names)


def _power(term: Polynomial, exponent: Fraction, positive: bool) -> Polynomial:
    """A power of one term, which is put in a bracket where a fractional exponent may not be spread over it."""
    if len(term) == 1:
        ((monomial, coefficient),) = term.items()
        if exponent.denominator == 1:
            return whole_power_of(term, int(exponent))
        if coefficient > 0 and all(atom.positive for atom, _ in monomial):
            factor = ((Atom("constant", (), coefficient, True), ONE),) * (coefficient != 1)
            return {raised(joined(monomial, factor), exponent): ONE}
    return of_atom(Atom("sum", (term,), None, positive), exponent)
