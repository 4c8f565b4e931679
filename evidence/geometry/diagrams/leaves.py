"""The levels of a problem's diagrams, and the diagram of each end of each input."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from evidence.formulas.node import Node
from evidence.formulas.program import Program
from evidence.geometry.diagrams.arithmetic import over_one_unit
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.subdivision import Piece
from evidence.inputs.evidence.focal import Focal
from evidence.problem.space import Space
from evidence.rigorous.exact import Array
from evidence.rigorous.rational import Span

Choices = Mapping[str, Sequence[Sequence[Piece]]]
"""For each subdivided input and each slice of its axis, the pieces to choose from."""


class InputLeaves:
    """Each axis has a level, in the given order. After it comes one level for the choices of each of its inputs."""

    def __init__(self, space: Space, order: Iterable[int]) -> None:
        self.space = space
        self.axis_at: dict[int, int] = {}
        self.choice_level: dict[str, int] = {}
        for i in order:
            level = len(self.axis_at) + len(self.choice_level)
            self.axis_at[level] = i
            self.choice_level |= {name: level + 1 + k for k, name in enumerate(space.axes[i].spans)}
        self.level = {name: level for level, i in self.axis_at.items() for name in space.axes[i].spans}
        self.slices = {
            name: [span(j) for j in range(len(axis))] for axis in space.axes for name, span in axis.spans.items()
        }
        self.supports = {
            name: Span(min(x.lo for x in slices), max(x.hi for x in slices)) for name, slices in self.slices.items()
        }
        self.wide = {name for name, slices in self.slices.items() if any(x.lo < x.hi for x in slices)}
        self.blurred = {name for name in self.wide if not isinstance(space.case.inputs[name], Focal)}
        """Inputs whose wide slices are no focal elements: the value lies somewhere inside, but not everywhere."""

    def masses(self) -> dict[int, Array]:
        """The probability of each branch at the level of each axis."""
        return {level: self.space.axes[i].grid.masses for level, i in self.axis_at.items()}

    def diagram(self, choices: Choices, inner: bool, leaf: Node) -> Diagram:
        (name,), program = leaf.uses, Program(leaf.args[0])
        slices = self.slices[name]
        layers = [(self.level[name], np.arange(len(slices), dtype=np.int32)[:, None])]
        if name in choices:
            count = max(map(len, choices[name]))
            pieces = [own[min(k, len(own) - 1)] for k in range(count) for own in choices[name]]
            tested = leaf.args[0].op != "input"
            slices = [Span(x.middle, x.middle) if tested else Span(x.lo, x.hi) for x in pieces]
            layers.append((self.choice_level[name], np.arange(len(slices), dtype=np.int32).reshape(count, -1)))
        lower = (leaf.op == "lower") != (inner and name in self.blurred)
        images = (program.spans({name: x}) for x in slices)
        return Diagram.of(layers, *over_one_unit([Fraction(x.lo if lower else x.hi) for x in images]))
