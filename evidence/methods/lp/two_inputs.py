"""The packing LP for two axes: a greedy pass for a down-set, and otherwise a maximum flow."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core.grid import Grid
from evidence.methods.cells import Columns
from evidence.methods.lp.solution import Solution, certified, ordered_grids


def greedy(columns: Columns, grids: Sequence[Grid]) -> Solution:
    """The bound of Makarov and of Williamson and Downs, in linear time.

    The cheapest cover of a staircase is the first slices of one axis and the first slices of the other.
    Pairing that much mass of each in opposite order attains it.
    """
    first, second = grids = ordered_grids(columns, grids)
    total = math.lcm(first.total, second.total)
    a, b = first.scaled(total), second.scaled(total)
    heights = np.zeros(len(first) + 1, np.int64)
    np.maximum.at(heights, columns.positions[0], columns.positions[1] + 1)
    heights = np.maximum.accumulate(heights[::-1])[::-1]
    covers = a + b[heights]
    cut = int(np.argmin(covers))
    value = covers[cut]
    edges = np.union1d(a[a <= value], value - b[b <= value])
    cells = np.column_stack([np.searchsorted(a, edges[1:]) - 1, np.searchsorted(b, value - edges[:-1]) - 1])
    weights = [(np.arange(len(first)) < cut) * 1, (np.arange(len(second)) < heights[cut]) * 1]
    weights = [each[np.argsort(order)] for each, order in zip(weights, columns.orders or (), strict=True)]
    h = np.asarray(np.diff(edges) / total, float)
    return Solution(weights, 1, Fraction(int(value), total), cells, h, columns.orders)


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
    flow = nx.maximum_flow(graph, "source", "sink")[1]
    reached = nx.minimum_cut(graph, "source", "sink")[1][0]
    y = [np.array([((side, j) in reached) == side for j in range(len(grid))], float) for side, grid in enumerate(grids)]
    h = np.array([Fraction(flow[0, i][1, j], total) for i, j in pairs], object)
    return certified(y, columns, grids, np.array(pairs)[h > 0], h[h > 0])
