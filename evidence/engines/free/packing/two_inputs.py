"""The packing LP for two axes: a greedy pass for a down-set, and for exact fractions a maximum flow."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.engines.free.solvers.solution import Solution, certified, ordered_grids
from evidence.geometry.cells import Columns
from evidence.rigorous.exact import Array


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
    diffs, (runs_a, runs_b) = _opposite_order(a[a < value], b[b < value], value)
    cells = np.column_stack([corners[runs_a + 1] - 1, steps[runs_b + 1] - 1])
    weights = [np.zeros(len(grid), int) for grid in grids]
    for each, order, covered in zip(weights, columns.orders or (), (cut, heights[cut]), strict=True):
        each[order[:covered]] = 1
    return Solution(weights, 1, Fraction(int(value), total), cells, np.asarray(diffs / total, float), columns.orders)


def _opposite_order(a: Array, b: Array, value: int) -> tuple[Array, tuple[Array, Array]]:
    """Pair the first `value` of two axes, one rising and one falling. `a` and `b` are where their runs begin.

    Gives the mass of each pair, and the number of its run on either axis.
    """
    edges = np.concatenate([a, value - b[::-1]])
    order = np.argsort(edges, kind="stable")  # it merges two sorted runs in linear time
    masses, is_of_a = np.diff(edges[order]), (order < len(a))[:-1]
    runs = np.cumsum(is_of_a) - 1, len(b) - 1 - np.cumsum(~is_of_a)
    used = masses > 0
    return masses[used], (runs[0][used], runs[1][used])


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
