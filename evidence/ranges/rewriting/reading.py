"""From an expression to a polynomial in atoms, with the signs that can be proved on a box.

Each identity used holds wherever the expression is defined, so the two agree there.
"""

from collections import Counter
from fractions import Fraction

from evidence.formulas.node import Node, fold, ordered
from evidence.formulas.rewriting.algebra import (
    ONE,
    Atom,
    Polynomial,
    added,
    bracketed,
    number,
    of_atom,
    plus,
    raised,
    scaled,
    times,
    to_node,
    whole_power_of,
)
from evidence.formulas.terms import exponent_of
from evidence.ranges.rewriting.signs import Signs
from evidence.rigorous.intervals import Box

_LARGEST_POWER = 64
"""A coefficient raised to more than this grows too long to be worth keeping exact."""
_SIGN_BOXES = 6000
"""A sign that needs more boxes is nearly lost somewhere on the core, and is of little use."""


class PolynomialReader:
    def __init__(self, box: Box) -> None:
        self._sign = Signs(box, _SIGN_BOXES).of

    def read(self, root: Node) -> Polynomial:
        readers = Counter(arg for node in ordered(root) for arg in node.args)

        def visit(node: Node, args: list[Polynomial]) -> Polynomial:
            found = self._combined(node, args)
            return self._one_term(found) if readers[node] > 1 else found  # a named step is worth keeping whole

        return fold(root, visit)

    def _one_term(self, polynomial: Polynomial) -> Polynomial:
        if len(polynomial) < 2:
            return polynomial
        # The sign that matters is the bracket's, whatever the factors in front of it do.
        ((monomial, coefficient),) = bracketed(polynomial).items()
        result: Polynomial = {(): coefficient}
        for atom, exponent in monomial:
            unsigned = atom.op == "sum" and not atom.positive and exponent == 1
            sign = self._sign(atom.node) if unsigned else 0
            result = times(result, bracketed(atom.args[0], sign) if sign else of_atom(atom, exponent))
        return result

    def _atom(self, op: str, args: tuple[Polynomial, ...] = (), value: object = None) -> Polynomial:
        sign = self._sign(Atom(op, args, value).node)
        atom = Atom(op, args, value, sign > 0)
        return (
            of_atom(atom) if sign >= 0 else scaled(of_atom(Atom("sum", (scaled(of_atom(atom), -1),), None, True)), -1)
        )

    def _combined(self, node: Node, args: list[Polynomial]) -> Polynomial:
        if node.op == "constant":
            return number(node.value)
        if node.op == "neg":
            return scaled(args[0], -1)
        if node.op == "add":
            return plus(*args)
        if node.op in ("mul", "div") and args[1]:
            first, second = args[0], args[1] if node.op == "mul" else self._power(args[1], -ONE)
            by_number = first.keys() <= {()} or second.keys() <= {()}
            return times(first, second) if by_number else times(self._one_term(first), self._one_term(second))
        exponent = exponent_of(node)
        if exponent is not None and 0 < abs(exponent) <= _LARGEST_POWER and args[0]:
            return self._power(args[0], exponent)
        if node.op == "abs" and args[0]:
            coefficient, positive, rest = self._parted(args[0])
            return times(scaled(positive, abs(coefficient)), rest if () in rest else self._atom("abs", (rest,)))
        if node.op == "log" and args[0]:
            return self._logarithm(args[0])
        return self._atom(node.op, tuple(args), node.value)

    def _parted(self, polynomial: Polynomial) -> tuple[Fraction, Polynomial, Polynomial]:
        """The coefficient, the positive factors and the others."""
        ((monomial, coefficient),) = self._one_term(polynomial).items()
        positive = tuple(power for power in monomial if power[0].positive)
        return coefficient, {positive: ONE}, {tuple(power for power in monomial if not power[0].positive): ONE}

    def _power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        if exponent.denominator == 1:
            return whole_power_of(self._one_term(base), int(exponent))
        coefficient, positive, rest = self._parted(base)
        result: Polynomial = {raised(next(iter(positive)), exponent): ONE}
        if abs(coefficient) != 1:
            result = times(result, of_atom(Atom("constant", (), abs(coefficient), True), exponent))
        if coefficient < 0 or () not in rest:  # (x²)^½ is not x, so what has no known sign stays together
            result = times(result, of_atom(Atom("sum", (scaled(rest, 1 if coefficient > 0 else -1),)), exponent))
        return result

    def _logarithm(self, argument: Polynomial) -> Polynomial:
        coefficient, positive, rest = self._parted(argument)
        if coefficient < 0 or () not in rest or self._sign(to_node(argument)) <= 0:
            return self._atom("log", (argument,))
        parts = [(of_atom(atom), exponent) for atom, exponent in next(iter(positive))]
        parts += [(number(coefficient), ONE)] * (coefficient != 1)
        return added(term for part, power in parts for term in scaled(self._atom("log", (part,)), power).items())
