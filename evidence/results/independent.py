"""The result under independence, which can also list its focal elements."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.errors import UnsuitedError
from evidence.core.randomset import RandomSet
from evidence.engines.resolution import FINE, ROUGH
from evidence.engines.scope import Scope
from evidence.geometry.table import Table
from evidence.inputs.evidence.focal import Focal
from evidence.plots import drawing
from evidence.problem.case import Case
from evidence.ranges.formula import Formula
from evidence.results.discretised import Discretised
from evidence.rigorous.exact import Exact, decimal_above, decimal_below, nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LISTED = 1_000_000
_MOST_EXACT = 5000


class Independent(Discretised):
    def __init__(self, case: Case, settings: dict[str, Any]) -> None:
        scope = Scope.independent(case, settings["n"], settings["exact"])
        super().__init__(scope, "independent", "stated dependence" if _linked(case) else "independent", settings)

    def sibling(self, case: Case, n: Any) -> Independent:
        return Independent(case, {"n": n, "exact": False})

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self.case.copula_notes)

    @cached_property
    def _table(self) -> Table:
        table = self.scope.layouts.for_any_event(FINE if self.scope.settled else ROUGH)
        if table is None or table.space.size > MOST_LISTED:
            raise UnsuitedError(
                f"more than {MOST_LISTED:,} focal elements cannot be listed; lower n, or thin them with to_input(size)"
            )
        return table

    @cached_property
    def _elements(self) -> list[tuple[Exact, Exact, Fraction]] | None:
        """The cells with exact ends and masses, where they are few."""
        table, model = self._table, self.case.model
        if not isinstance(model, Formula) or (table.space.size > _MOST_EXACT and not self.scope.exact):
            return None
        spans = [model.span(table.exact_box(i)) for i in range(table.space.size)]
        return [(span.lo, span.hi, mass) for span, mass in zip(spans, table.exact_masses(), strict=True)]

    @cached_property
    def _listed(self) -> RandomSet:
        if self._elements is None:
            image = self._table.images()
            return RandomSet(image.lo, image.hi, self._table.masses())
        roundings = (decimal_below, decimal_above, nearest)
        columns = zip(roundings, zip(*self._elements, strict=True), strict=True)
        return RandomSet(
            *(
                np.array(c if self.scope.exact else list(map(f, c)), object if self.scope.exact else float)
                for f, c in columns
            )
        )

    @property
    def focal_elements(self) -> Any:
        """The image of each cell, as rows (lower, upper). With `exact=True` they are fractions.

        Under a copula, cells that are lighter than its rounding are left out; `to_input` allows for them.
        """
        return np.column_stack([self._listed.lower, self._listed.upper])

    @property
    def masses(self) -> Any:
        """The mass of each focal element."""
        return self._listed.masses

    def plot_focal(self, ax: Axes | None = None) -> Axes:
        """Draw the focal elements; beyond 200, those of the result thinned to that many."""
        ax = self.to_input(200).plot(ax)
        ax.set_xlabel(drawing.literal(self.case.label))
        return ax

    def to_input(self, size: int = 200) -> Focal:
        result = super().to_input(size)
        few = self.case.can_be_exact and np.prod(self.scope.slicing.least, dtype=float) <= size
        # A copula's masses are rounded, and its lightest cells are not listed, so they do not stand for the output.
        if few and self._elements and not self._table.space.mass_error:
            result = Focal.of(self._elements)
            model = self.case.model
            result.widened = not isinstance(model, Formula) or bool(model.irrational) or model.searches
            result.spec = result.written()
        return result


def _linked(case: Case) -> bool:
    return any(statement.kind != "independent" for statement in case.dependence)
