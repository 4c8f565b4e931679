"""The engines. To add one, write its file and put it in this list.

Each says for itself whether it applies. Of two first steps with the same promise, the earlier is taken first.
"""

from evidence.engines.engine import Engine
from evidence.engines.free.boxes import OneBox
from evidence.engines.free.constrained import ConstrainedCells
from evidence.engines.free.corner import QuadrantCorner
from evidence.engines.free.couplings import Couplings
from evidence.engines.free.diagram.engine import FreeDiagram
from evidence.engines.free.nested.engine import NestedBoxes
from evidence.engines.free.ordered.engine import StochasticOrders
from evidence.engines.free.packing.engine import PackedCells
from evidence.engines.free.priced.engine import Priced
from evidence.engines.free.ramps.engine import RampDuals
from evidence.engines.free.rearranging import Rearranging
from evidence.engines.independent.box_tree.engine import BoxTree
from evidence.engines.independent.convolution import Composition
from evidence.engines.independent.diagram import IndependentDiagram
from evidence.engines.independent.joint_cells.engine import JointCells
from evidence.search.by_parts import ByParts

_DIRECT: tuple[type[Engine], ...] = (
    IndependentDiagram,
    FreeDiagram,
    JointCells,
    Composition,
    BoxTree,
    Couplings,
    RampDuals,
    PackedCells,
    Priced,
    ConstrainedCells,
    QuadrantCorner,
    OneBox,
    NestedBoxes,
    Rearranging,
    StochasticOrders,
)


class MeanByParts(ByParts):
    """It splits a formula, and puts each part to the others."""

    for_parts = _DIRECT


ENGINES: tuple[type[Engine], ...] = (*_DIRECT, MeanByParts)
