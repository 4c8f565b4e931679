"""The packing LP for two axes: a greedy pass for a down-set, and for exact fractions a maximum flow."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.engines.free.solvers.runs import side_by_side
from evidence.engines.free.solvers.solution import Solution, certified, ordered_grids
from evidence.geometry.cells import Columns


def greedy(columns: Columns, grids: Sequence[Grid]) -> Solution:
    """The bound of Makarov and of Williamson and Downs, in linear time.

    The cheapest cover of a staircase is the first slices of one axis and the first slices of the other.
    Pairing that much mass of each in opposite order attains it.
    """
    first, second = ordered_grids(columns, grids)
    heights = np.zeros(len(first) + 1, np.int64)
    np.maximum.at(heights, columns.positions[0], columns.positions[1] + 1)
    heights = np.maximum.accumulate(heights[::-1])[::-1]
    # Slices between two corners of the staircase are alike, so only the corners need whole-number arithmetic.
    corners = np.append(np.flatnonzero(np.diff(heights[:-1], prepend=-1)), len(first))
    steps = np.unique(np.append(heights[corners], len(second)))
    total = math.lcm(first.total, second.total)
    a, b = Grid(first.edges[corners]).scaled(total), Grid(second.edges[steps]).scaled(total)
    covers = a + b[np.searchsorted(steps, heights[corners])]
    best = int(np.argmin(covers))
    cut, value = corners[best], covers[best]
    rising, falling = (np.diff(np.minimum(edges, value)) for edges in (a, b))
    cells, diffs = side_by_side([(corners[1:] - 1, rising), (steps[:0:-1] - 1, falling[::-1])])
    weights = [np.zeros(len(grid), int) for grid in grids]
    for each, order, covered in zip(weights, columns.orders or (), (cut, heights[cut]), strict=True):
        each[order[:covered]] = 1
    return Solution(weights, 1, Fraction(int(value), total), cells, np.asarray(diffs / total, float), columns.orders)


def max_flow(columns: Columns, grids: Sequence[Grid]) -> Solution:
    """The exact optimum and its minimum cut, on whole-number capacities."""
    import networkx as nx

    total = math.lcm(*(grid.total for grid in grids))
    graph = nx.DiGraph()
    for side, grid in enumerate(grids):
        for j, weight in enumerate(np.diff(grid.scaled(total)).tolist()):
            graph.add_edge(*(("source", (0, j)) if side == 0 else ((1, j), "sink")), capacity=weight)
    pairs = list(zip(*(positions.tolist() for positions in columns.positions), strict=True))
    graph.add_edges_from(((0, i), (1, j)) for i, j in pairs)
    deadline.check()
    flow = nx.maximum_flow(graph, "source", "sink")[1]
    deadline.check()
    reached = nx.minimum_cut(graph, "source", "sink")[1][0]
    y = [np.array([((side, j) in reached) == side for j in range(len(grid))], float) for side, grid in enumerate(grids)]
    h = np.array([Fraction(flow[0, i][1, j], total) for i, j in pairs], object)
    return certified(y, columns, grids, np.array(pairs)[h > 0], h[h > 0])
