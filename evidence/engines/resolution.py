"""How finely the engines that work on slices cut the inputs at first."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resolution:
    table_cells: int
    frontier_columns: int
    table_slices: int
    """The most slices of one input in a table."""
    frontier_slices: int
    structure_slices: int
    """The slices of each input for an engine that follows the formula's structure and builds no cells."""
    constrained_slices: int
    """The most slices of one input under partial knowledge, whose LP has a row for each pair of slices."""


FINE = Resolution(1_000_000, 110_000, 20_000, 8192, 8192, 60)
"""For one question. Three inputs then take about a tenth of a second."""
ROUGH = Resolution(125_000, 8_000, 2000, 1500, 2048, 30)
"""For rankings, and for means under unknown dependence, whose LP is the harder one."""
SKETCH = Resolution(100_000, 6_000, 2000, 1500, 4096, 30)
"""For the many thresholds of a plot or an audit."""
SHORTFALL = Resolution(12_000, 1500, 2000, 1500, 8192, 24)
"""For an expected shortfall under unknown dependence, which takes an LP at each of many thresholds."""
RESERVES = (Resolution(600, 100, 12, 12, 12, 6), Resolution(12_000, 1500, 200, 200, 200, 14))
"""For a first answer under a time limit, in case even the inputs' quantiles are too slow for a fine one."""
