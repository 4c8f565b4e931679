"""What has been spent of a simulator's budget of runs."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from evidence.rigorous.exact import Array
from evidence.simulators.simulator import Point


@dataclass(eq=False)
class SpentRuns:
    """All methods and outputs of a problem share one."""

    points: list[Point] = field(default_factory=list)
    """The runs that count against the budget, in the order chosen, whether they were made or found in a journal."""
    edges: dict[Hashable, list[Array]] = field(default_factory=dict)
    """The lattices that they were chosen on. Bounds are sharpest on the same ones."""
