"""An integrand: one form of an event over tabulated variables, ready to be evaluated on boxes of levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from evidence.engines.independent.box_tree.curves import ScoreCurve
from evidence.engines.independent.box_tree.halving import Halving
from evidence.formulas.node import Node
from evidence.problem.copulas import Copula
from evidence.ranges.linear import LinearForm
from evidence.ranges.rewriting import Form
from evidence.rigorous.allowances.copulas import CDF_ERROR
from evidence.rigorous.allowances.masses import kept_positive
from evidence.rigorous.exact import Array

_BOX_COST = 0.4
"""Microseconds for one box, whatever the formula."""
_STEP_COST = 0.04
"""On top of that, for each step of the formula."""
_VARIABLE_COST = 0.1
"""For each variable, and again if it is open."""
_SCORE_COST = 0.01
"""For each variable in the score of each curve."""


@dataclass(frozen=True, eq=False)
class VariableLines:
    """A variable by the parts of its level, as rows of `Halving.lines`."""

    name: str
    level: int
    lower: Array
    upper: Array | None
    """None if the variable is one point at each level. Otherwise it is open: it may be anywhere between the ends."""


@dataclass(frozen=True, eq=False)
class Linked:
    """Levels that a copula joins. Only the mass of a box is known, and not how it is spread inside."""

    copula: Copula
    levels: Sequence[int]
    edges: Sequence[Array]
    """The edges of each level's slices as the copula sees them, which fall if it runs against the level."""


@dataclass(frozen=True, eq=False)
class Integrand:
    form: Form
    root: Node
    """The form's root, in the variables."""
    levels: Sequence[Halving]
    variables: Sequence[VariableLines]
    curves: Mapping[str, ScoreCurve]
    links: Sequence[Linked]
    outside: float
    """At least the mass that the tables leave out."""
    misplaced: float
    """At least the mass that the rounding of correlations may have moved."""
    chooses: bool
    """Whether an end of some cut was chosen, so that the integrand says nothing of the greatest value of the model."""

    @cached_property
    def linear(self) -> LinearForm:
        names = [each.name for each in self.variables]
        return LinearForm(self.root, names, signs_only=self.form.signs_only, curves=self.curves)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "linear"}

    @cached_property
    def open(self) -> list[int]:
        """The numbers of the open variables."""
        return [i for i, each in enumerate(self.variables) if each.upper is not None]

    @cached_property
    def linked(self) -> list[int]:
        return [level for link in self.links for level in link.levels]

    @property
    def cost(self) -> float:
        """The work of one box."""
        corners = sum(2 ** len(link.levels) for link in self.links)
        return (
            _BOX_COST
            + _STEP_COST * (len(self.linear) + 3 * corners)
            + _VARIABLE_COST * (len(self.variables) + len(self.open))
            + _SCORE_COST * len(self.curves) * len(self.variables)
        )

    @property
    def mass_error(self) -> float:
        """How far the mass of one box may be off through the rounding of copulas."""
        return CDF_ERROR * sum(2 ** len(link.levels) for link in self.links)

    def masses(self, parts: Array) -> Array:
        """The mass of each box, given as a part of each level."""
        total, empty = np.ones(parts.shape[1]), np.zeros(parts.shape[1], bool)
        for i, level in enumerate(self.levels):
            if i not in self.linked:
                total *= (mass := level.masses[parts[i]])
                empty |= mass == 0
        for link in self.links:
            spans = [
                np.sort(edges[np.array(self.levels[i].span(parts[i]))], axis=0)
                for i, edges in zip(link.levels, link.edges, strict=True)
            ]
            mass = np.zeros(len(total))
            for corner in product((0, 1), repeat=len(spans)):
                u = [span[side] for span, side in zip(spans, corner, strict=True)]
                value = link.copula.cdf([np.maximum(each, 1e-300) for each in u])
                mass += (-1) ** corner.count(0) * np.where(np.minimum.reduce(u) > 0, value, 0.0)
            total *= np.maximum(mass, 0.0)
            empty |= np.any([span[1] <= span[0] for span in spans], axis=0)
        # A box that is not empty keeps some mass, so that it is never dropped for a rounding.
        return np.where(empty, 0.0, kept_positive(total))
