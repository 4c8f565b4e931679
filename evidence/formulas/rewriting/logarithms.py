"""A polynomial in the logarithms of its positive inputs, where products become sums and so are straight."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from evidence.formulas import node as nodes
from evidence.formulas.node import Node
from evidence.formulas.rewriting.algebra import ONE, Atom, Monomial, Polynomial, is_positive, product_node, sum_node

Combination: TypeAlias = dict[Node, Fraction]
"""A sum of multiples of nodes."""


def combined(*parts: tuple[Combination, Fraction | int]) -> Combination:
    total: Combination = {}
    for part, factor in parts:
        for node, weight in part.items():
            total[node] = total.get(node, 0) + factor * weight
    return {node: weight for node, weight in total.items() if weight}


class Logarithms:
    """Writes polynomials in terms of `logged` inputs, each of which then stands for its own logarithm."""

    def __init__(self, whole: Polynomial) -> None:
        self._readers: Counter[Atom] = Counter()
        self._count(whole)
        self._in_products: set[str] = set()
        self._logs: dict[Atom, Combination] = {}
        self._values: dict[Atom, Node] = {}

    def _count(self, polynomial: Polynomial) -> None:
        for atom in (atom for monomial in polynomial for atom, _ in monomial):
            self._readers[atom] += 1
            for argument in atom.args if self._readers[atom] == 1 else ():
                self._count(argument)

    def finished(self, root: Node) -> tuple[Node, frozenset[str]]:
        """An expression from `log` and `value`, with each input whose logarithm it takes standing for that."""
        plain = {nodes.variable(name): name for name in self._in_products}
        marks = {Node("log", (node,)): nodes.variable(f"#log {name}") for node, name in plain.items()}
        changes = {node: Node("exp", (node,)) for node in plain}
        changes |= {nodes.variable(f"#log {name}"): node for node, name in plain.items()}
        return nodes.replaced(nodes.replaced(root, marks), changes), frozenset(self._in_products & root.uses.keys())

    def value(self, polynomial: Polynomial) -> Node:
        return sum_node((self._product(monomial), coefficient) for monomial, coefficient in polynomial.items())

    def log(self, polynomial: Polynomial) -> Combination:
        """The logarithm of a polynomial that is positive."""
        if not is_positive(polynomial):
            return {Node("log", (self.value(polynomial),)): ONE}
        # Terms that share nothing with the rest stay a plain sum, which can then be convolved.
        private = {m: c for m, c in polynomial.items() if self._private(atom for atom, _ in m)}
        together = private if len(private) > 1 else {}
        logs = [{Node("log", (self.value(together),)): ONE}] if together else []
        logs += [self._log_of_term(m, c) for m, c in polynomial.items() if m not in together]
        total = logs[0]
        for other in logs[1:]:  # log(a + b) = log a + log(1 + exp(log b − log a))
            ratio = Node("exp", (sum_node(combined((other, 1), (total, -1)).items()),))
            total = combined((total, 1), ({Node("log", (nodes.add(nodes.constant(1), ratio),)): ONE}, 1))
        return total

    def _private(self, atoms: Iterable[Atom]) -> bool:
        return all(
            not atom.weight
            or (self._readers[atom] == 1 and self._private(a for each in atom.args for m in each for a, _ in m))
            for atom in atoms
        )

    def _log_of_term(self, monomial: Monomial, coefficient: Fraction = ONE) -> Combination:
        constant = {Node("log", (nodes.constant(coefficient),)): ONE} if coefficient != 1 else {}
        return combined((constant, 1), *((self._log_of_atom(atom), exponent) for atom, exponent in monomial))

    def _log_of_atom(self, atom: Atom) -> Combination:
        if atom not in self._logs:
            if atom.op == "input":
                self._in_products.add(str(atom.value))
            if atom.op == "sum":
                self._logs[atom] = self.log(atom.args[0])
            elif atom.op == "exp":
                self._logs[atom] = combined(*(({self._product(m): c}, 1) for m, c in atom.args[0].items()))
            elif atom.op == "pow" and is_positive(atom.args[0]):
                base = sum_node(self.log(atom.args[0]).items())
                self._logs[atom] = {nodes.multiply(self.value(atom.args[1]), base): ONE}
            else:
                self._logs[atom] = {Node("log", (self._value_of_atom(atom),)): ONE}
        return self._logs[atom]

    def _value_of_atom(self, atom: Atom) -> Node:
        if atom not in self._values:
            if atom.op == "sum":
                self._values[atom] = self.value(atom.args[0])
            elif atom.op == "log" and is_positive(atom.args[0]):
                self._values[atom] = sum_node(self.log(atom.args[0]).items())
            elif atom.op == "pow" and is_positive(atom.args[0]):
                self._values[atom] = Node("exp", (sum_node(self._log_of_atom(atom).items()),))
            else:
                self._values[atom] = Node(atom.op, tuple(map(self.value, atom.args)), atom.value)
        return self._values[atom]

    def _product(self, monomial: Monomial) -> Node:
        positive = tuple(power for power in monomial if power[0].positive and power[0].weight)
        if len(positive) < 2:
            return product_node((self._value_of_atom(atom), exponent) for atom, exponent in monomial)
        others = [
            (self._value_of_atom(atom), exponent) for atom, exponent in monomial if (atom, exponent) not in positive
        ]
        return product_node([(Node("exp", (sum_node(self._log_of_term(positive).items()),)), ONE), *others])
