"""The diagrams of one size: the ends of the range, and the cells that meet an event."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce

import numpy as np

from evidence.core import work
from evidence.core.events import Event, Ray
from evidence.geometry.diagrams.arithmetic import DOWN, UP, DiagramArithmetic
from evidence.geometry.diagrams.building import built
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.layout import Layout
from evidence.geometry.diagrams.windows import Window, windows

_WORK_PER_EDGE = 0.12
"""Microseconds for each edge that the tier allows, to build one diagram."""
_LEAST_ALLOWANCE = 1e6
"""No diagram is made coarser before it has had a second."""


@dataclass(frozen=True)
class BuiltDiagram:
    """A diagram, and what is known of it."""

    diagram: Diagram
    rounded: bool
    sharp: bool
    """Whether it is the outer and the inner diagram at once."""
    final: bool
    """Whether a larger tier would give the same."""


class Tier:
    """Each diagram is built when it is first needed. With `only_for`, its values serve to decide that event alone."""

    def __init__(self, layout: Layout, size: int, smaller: Tier | None, only_for: Event | None) -> None:
        self.layout, self._size, self._smaller = layout, size, smaller
        self._boundaries = [] if only_for is None else [ray for part in only_for.parts for ray in part]
        self.most_values = size // sum(layout.space.shape)
        self._built: dict[tuple[int, bool], BuiltDiagram] = {}
        self.work = 0.0
        """All that has been spent on this tier."""

    def has(self, sign: int, inner: bool = False) -> bool:
        return (sign, inner) in self._built

    def cost(self, sign: int, inner: bool = False) -> float:
        """A guess at the work that a diagram still needs."""
        return 0.0 if self.has(sign, inner) else self._size * _WORK_PER_EDGE / 4

    def parts(self, sign: int) -> int:
        """Into how many parts a subdivided element is cut. More help only if the smaller tier had room for its own."""
        if self._smaller is None:
            return 2
        return self._smaller.parts(sign) * (1 if self._smaller.end(sign).rounded else 2)

    def end(self, sign: int, inner: bool = False) -> BuiltDiagram:
        """The lower end of sign·Y."""
        if (sign, inner) not in self._built:
            before = self.work
            self._built[sign, inner] = self._known(sign, inner) or self._build(sign, inner)
            work.charge(self.work - before)
        return self._built[sign, inner]

    def _known(self, sign: int, inner: bool) -> BuiltDiagram | None:
        if inner:
            return self.end(sign) if self.end(sign).sharp else None
        opposite, ends = self._built.get((-sign, False)), self.layout.circuit.ends
        if opposite and opposite.sharp and ends.lo == ends.hi:
            return replace(opposite, diagram=opposite.diagram.negated())
        return None

    def _arithmetic(self) -> DiagramArithmetic:
        allowance = max(_LEAST_ALLOWANCE, _WORK_PER_EDGE * self._size)
        return DiagramArithmetic(self.layout.leaves.masses(), self.most_values, allowance)

    def _build(self, sign: int, inner: bool) -> BuiltDiagram:
        leaves, circuit, subdivisions = self.layout.leaves, self.layout.circuit, self.layout.subdivisions[sign]
        choices = {
            name: [subdivision.choices(x, self.parts(sign), inner) for x in leaves.slices[name]]
            for name, subdivision in subdivisions.items()
        }
        rays = [ray if ray.sign == sign else ~ray for ray in self._boundaries]
        root, arithmetic = circuit.ends.lo if sign > 0 else circuit.negative_of_upper, self._arithmetic()
        diagram = built(
            (root, UP if inner else DOWN),
            circuit.hull,
            windows(root, Window.around(rays), circuit.hull),
            partial(leaves.diagram, choices, inner),
            {name: leaves.choice_level[name] for name in choices},
            arithmetic,
        )
        self.work += arithmetic.work
        final = not arithmetic.losses and not self.layout.needs_parts(sign)
        return BuiltDiagram(diagram, bool(arithmetic.losses), final and not leaves.blurred, final)

    def meeting(self, event: Event, inner: bool = False) -> BuiltDiagram:
        """The diagram that is 1 on the cells that may meet an event, or for `inner` that surely do, and else 0."""
        arithmetic, toward = self._arithmetic(), DOWN if inner else UP

        def joined(op: str, parts: list[Diagram]) -> Diagram:
            neutral = [Diagram.constant(Fraction(op == "min"))]
            return reduce(lambda a, b: arithmetic.combined(op, a, b, toward), parts or neutral)

        ways = [way for part in event.parts for way in self._ways(part, inner)]
        diagram = joined("max", [joined("min", [self._marked(*each, arithmetic) for each in way]) for way in ways])
        self.work += arithmetic.work
        ends, kept = [self.end(ray.sign) for part in event.parts for ray in part], not arithmetic.losses
        sharp = kept and all(end.sharp for end in ends) and not any(map(self._may_jump_over, event.parts))
        return BuiltDiagram(
            diagram, not kept or any(end.rounded for end in ends), sharp, kept and all(end.final for end in ends)
        )

    def _may_jump_over(self, part: list[Ray]) -> bool:
        return len(part) == 2 and bool(self.layout.leaves.wide) and not self.layout.formula.continuous

    def _ways(self, part: list[Ray], inner: bool) -> list[list[tuple[Ray, bool, bool]]]:
        """Ways to meet an interval. Each lists (half-line, whether to read the inner end, whether it lies inside)."""
        if not (inner and self._may_jump_over(part)):
            return [[(ray, inner, True) for ray in part]]
        # Values on both sides prove nothing here. An end of the range must itself lie in the interval.
        return [[(near, True, True), (~far, False, False)] for near, far in (part, part[::-1])]

    def _marked(self, ray: Ray, inner: bool, inside: bool, arithmetic: DiagramArithmetic) -> Diagram:
        diagram = self.end(ray.sign, inner).diagram
        arithmetic.charge(diagram)
        return diagram.marked((np.arange(len(diagram.numerators)) < diagram.count(ray)) == inside)
