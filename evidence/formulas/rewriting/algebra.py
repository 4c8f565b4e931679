"""A formula as a sum of products of powers, in which like terms meet and common factors cancel."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from evidence.core import deadline, work
from evidence.formulas import node as nodes
from evidence.formulas.node import Node
from evidence.rigorous.rational import MOST_BITS

ONE = Fraction(1)
_LONGEST_BITS = 14_000
"""Rewriting is given up at a longer coefficient. An atom's key spells it, and Python spells at most 4,300 digits."""
_TERM_WORK = 15
"""Microseconds to make, hash and sort one term, and again for each atom in it."""


class Atom:
    """What a product does not look into: an input, a constant, a function of polynomials, or a bracketed sum.

    An atom whose sign is known is always written so that it is `positive`.
    """

    def __init__(self, op: str, args: tuple[Polynomial, ...] = (), value: object = None, positive: bool = False):
        self.op, self.args, self.value = op, args, value
        self.positive = positive or (op == "sum" and is_positive(args[0]))
        self.weight: int = (op == "input") + sum(map(weight, args))
        """How many times it reads an input."""
        text = f"{op}:{value}:" + "|".join(map(_spelling, args))
        self.key = hashlib.blake2b(text.encode(errors="replace"), digest_size=12).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Atom) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __lt__(self, other: Atom) -> bool:
        return self.key < other.key

    @cached_property
    def node(self) -> Node:
        if self.op == "sum":
            return to_node(self.args[0])
        return Node(self.op, tuple(map(to_node, self.args)), self.value)


Monomial: TypeAlias = tuple[tuple[Atom, Fraction], ...]
"""Atoms in order, with their exponents. An exponent is a fraction only where the atom cannot be negative."""
Polynomial: TypeAlias = Mapping[Monomial, Fraction]
"""The coefficient of each monomial."""


def _spelling(polynomial: Polynomial) -> str:
    return "+".join(sorted(f"{c}*" + "*".join(f"{a.key}^{p}" for a, p in m) for m, c in polynomial.items()))


def weight(polynomial: Polynomial) -> int:
    return sum(atom.weight for monomial in polynomial for atom, _ in monomial)


def is_positive(polynomial: Polynomial) -> bool:
    """Whether every term is, which is enough."""
    return bool(polynomial) and all(c > 0 and all(a.positive for a, _ in m) for m, c in polynomial.items())


def of_atom(atom: Atom, exponent: Fraction = ONE) -> Polynomial:
    return {((atom, exponent),): ONE}


def number(value: Fraction) -> Polynomial:
    return {(): value} if value else {}


def _check_length(coefficient: Fraction, power: int = 1) -> None:
    if (max(coefficient.numerator.bit_length(), coefficient.denominator.bit_length()) - 1) * power > _LONGEST_BITS:
        raise OverflowError("a coefficient has too many digits")


def added(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    """The terms with like ones joined, in an order that does not depend on how they were typed."""
    total: dict[Monomial, Fraction] = {}
    for monomial, coefficient in terms:
        total[monomial] = total.get(monomial, 0) + coefficient
    # Every polynomial is made here, so this is where the algebra pays and can be stopped.
    deadline.check()
    work.charge(_TERM_WORK * sum(1 + len(monomial) for monomial in total))
    for coefficient in total.values():
        _check_length(coefficient)
    return {monomial: total[monomial] for monomial in sorted(total) if total[monomial]}


def plus(a: Polynomial, b: Polynomial) -> Polynomial:
    return added([*a.items(), *b.items()])


def joined(a: Monomial, b: Monomial) -> Monomial:
    exponents = dict(a)
    for atom, exponent in b:
        exponents[atom] = exponents.get(atom, 0) + exponent
    return tuple(sorted((atom, exponent) for atom, exponent in exponents.items() if exponent))


def raised(monomial: Monomial, power: Fraction | int) -> Monomial:
    return tuple((atom, exponent * power) for atom, exponent in monomial)


def whole_power_of(term: Polynomial, power: int) -> Polynomial:
    """A power of a polynomial that has one term."""
    ((monomial, coefficient),) = term.items()
    _check_length(coefficient, abs(power))
    return {raised(monomial, power): coefficient**power}


def scaled(polynomial: Polynomial, factor: Fraction | int = 1, monomial: Monomial = ()) -> Polynomial:
    """Each term times a number and a monomial."""
    return added((joined(each, monomial), factor * coefficient) for each, coefficient in polynomial.items())


def shared(polynomial: Polynomial) -> Monomial:
    """The powers that every term holds."""
    first, *others = map(dict, polynomial)
    found = []
    for atom, exponent in first.items():
        exponents = [exponent, *(each.get(atom, Fraction(0)) for each in others)]
        if all(each * exponent > 0 for each in exponents):
            found.append((atom, min(exponents, key=abs)))
    return tuple(found)


def bracketed(polynomial: Polynomial, sign: int = 0) -> Polynomial:
    """The same as one term: what its terms share, times a bracket. `sign` is its sign, if that is known."""
    if len(polynomial) < 2:
        return polynomial
    common = shared(polynomial)
    inside = scaled(polynomial, 1, raised(common, -1))
    first = next(iter(inside.values()))
    sign = sign if all(atom.positive for atom, _ in common) else 0
    factor = sign * abs(first) if sign else first
    bracket = Atom("sum", (scaled(inside, 1 / factor),), positive=bool(sign))
    return {joined(common, ((bracket, ONE),)): factor}


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """The product. Sums stay in their brackets, unless the other factor is a number."""
    for factor, other in ((a, b), (b, a)):
        if factor.keys() <= {()}:
            return scaled(other, factor.get((), 0))
    ((monomial, coefficient),) = bracketed(b).items()
    return scaled(bracketed(a), coefficient, monomial)


def expanded(polynomial: Polynomial, most: int) -> Polynomial:
    """Brackets multiplied out, as long as that gives at most `most` terms."""
    terms: list[tuple[Monomial, Fraction]] = []
    for monomial, coefficient in polynomial.items():
        found: Polynomial = {(): coefficient}
        for atom, exponent in monomial:
            opens = atom.op == "sum" and exponent in (1, 2, 3)
            for factor in [expanded(atom.args[0], most)] * int(exponent) if opens else [of_atom(atom, exponent)]:
                if len(found) * len(factor) + len(terms) > most:
                    return polynomial
                found = added((joined(m, n), c * d) for m, c in found.items() for n, d in factor.items())
        terms += found.items()
    return added(terms)


def power_node(base: Node, exponent: Fraction) -> Node:
    return nodes.power(base, nodes.constant(exponent))


def product_node(powers: Iterable[tuple[Node, Fraction]]) -> Node:
    """A product of powers, with one division."""
    pairs = list(powers)
    above = [power_node(base, exponent) for base, exponent in pairs if exponent > 0] or [nodes.constant(1)]
    below = [power_node(base, -exponent) for base, exponent in pairs if exponent < 0]
    top = nodes.total(above, nodes.multiply)
    return nodes.divide(top, nodes.total(below, nodes.multiply)) if below else top


def _number_node(value: Fraction) -> Node:
    """A constant. One with too many digits is written exactly, as a quotient of two sums of shorter ones."""
    if nodes.is_short(value):
        return nodes.constant(value)
    scale = 2 ** value.denominator.bit_length()
    return Node("div", tuple(_binary_node(Fraction(each, scale)) for each in value.as_integer_ratio()))


def _binary_node(value: Fraction) -> Node:
    """A binary fraction, as its leading bits plus a small unit times the rest."""
    if nodes.is_short(value):
        return nodes.constant(value)
    unit = Fraction(1, 2 ** (MOST_BITS - 1))
    whole, rest = divmod(value / unit, 1)
    return Node("add", (nodes.constant(whole * unit), Node("mul", (nodes.constant(unit), _binary_node(rest)))))


def sum_node(terms: Iterable[tuple[Node, Fraction]]) -> Node:
    """A sum of multiples."""
    parts = [
        term if factor == 1 else nodes.negate(term) if factor == -1 else nodes.multiply(_number_node(factor), term)
        for term, factor in terms
    ]
    return nodes.total(parts or [nodes.constant(0)])


def to_node(polynomial: Polynomial) -> Node:
    return sum_node((product_node((a.node, p) for a, p in m), c) for m, c in polynomial.items())
