"""What all diagrams of one problem share: its levels, its circuits and its subdivided inputs."""

from functools import cached_property

from evidence.geometry.diagrams.circuit import Circuit
from evidence.geometry.diagrams.gates import normalised
from evidence.geometry.diagrams.leaves import InputLeaves
from evidence.geometry.diagrams.ordering import good_order
from evidence.geometry.diagrams.subdivision import Subdivision, to_subdivide
from evidence.problem.space import Space
from evidence.ranges.formula import Formula


class Layout:
    """It raises NoCircuitError at once if the formula has no circuit. The rest is worked out when it is needed."""

    def __init__(self, space: Space, formula: Formula) -> None:
        self.space, self.formula, self._root = space, formula, normalised(formula.root)
        self._circuit(InputLeaves(space, range(len(space.axes))))

    def _circuit(self, leaves: InputLeaves) -> Circuit:
        return Circuit(self._root, leaves.supports, leaves.wide, leaves.level)

    @cached_property
    def leaves(self) -> InputLeaves:
        return InputLeaves(self.space, good_order(self._root, self.space.owner))

    @cached_property
    def circuit(self) -> Circuit:
        return self._circuit(self.leaves)

    @cached_property
    def subdivisions(self) -> dict[int, dict[str, Subdivision]]:
        """The subdivided inputs, for the lower end of sign·Y."""
        found = {}
        for sign, end in zip((1, -1), self.circuit.ends, strict=True):
            names = to_subdivide(self._root, self.circuit, end, self.leaves.supports) - self.leaves.blurred
            found[sign] = {name: Subdivision(self._root, name) for name in self._root.uses if name in names}
        return found

    def needs_parts(self, sign: int) -> bool:
        """Whether some subdivided input must be cut into parts, which leaves a gap between outer and inner."""
        return not all(each.sharp for each in self.subdivisions[sign].values())
