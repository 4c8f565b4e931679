"""The mass of the cells that meet an event, under independence.

Applies: to any model whose table of cells, or whose frontier if it is monotone, is within the limits.
True because: each cell holds every cut of its levels, so a cut's image meets the event only if its cell's does.
Cost: one range of the model for each cell of a table; a bisection for each column of a frontier. The error falls
as 1/n with n slices an input.
Source: the joint random set, as in Baudrit, Dubois and Fargier (2003).
"""

from collections.abc import Iterator

from evidence.core.randomset import RandomSet
from evidence.engines.bounder import Bounder
from evidence.engines.cells import CellEngine
from evidence.engines.envelopes import EnvelopeStep
from evidence.engines.independent.joint_cells.paired import Paired
from evidence.engines.independent.product import Product
from evidence.geometry.cells import Geometry
from evidence.geometry.frontier import Frontier
from evidence.geometry.table import KEPT
from evidence.rigorous.exact import Array


class JointCells(CellEngine):
    def applies(self) -> bool:
        return not self.scope.free

    def random_set(self) -> RandomSet | None:
        scope = self.scope
        if scope.unrestricted and not scope.settled and len(scope.slicing.varying) >= 3:
            return None  # the table is too coarse to stand for the output
        table = scope.layouts.for_any_event(scope.resolution)
        if table is None or table.space.size > KEPT or table.space.mass_error:
            return None
        image = table.images()
        return RandomSet(image.lo, image.hi, table.masses())

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        return self.table_envelopes(sign)

    def on(self, geometry: Geometry, gap: float) -> Bounder:
        return (Paired.on(geometry) if isinstance(geometry, Frontier) else None) or Product(geometry)
