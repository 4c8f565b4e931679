"""The LP as Baudrit, Dubois and Fargier state it, with one unknown for every cell. It is the oracle."""

from collections.abc import Sequence

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError
from evidence.core.grid import Grid
from evidence.engines.free.solvers.solution import Solution, certified
from evidence.geometry.cells import Columns
from evidence.rigorous.exact import Array


def textbook(mask: Array, grids: Sequence[Grid]) -> Solution:
    """Maximise the joint mass on the cells in `mask`, with every marginal mass fixed."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_matrix

    starts = np.cumsum([0, *mask.shape])
    index = np.indices(mask.shape).reshape(mask.ndim, -1)
    rows, cells = (index + starts[:-1, None]).ravel(), np.tile(np.arange(mask.size), mask.ndim)
    marginals = csr_matrix((np.ones(len(rows)), (rows, cells)))
    masses = np.concatenate([grid.masses for grid in grids])
    limit = {"time_limit": max(deadline.left(), 0.0) + 0.01}
    answer = linprog(-mask.ravel().astype(float), A_eq=marginals, b_eq=masses, method="highs", options=limit)
    deadline.check()
    if answer.status:
        raise EvidenceError(f"linprog failed ({answer.message}); leave solver at its default")
    # The duals of equalities are free. Shifting each axis to start at 0 gives a dual of the packing LP.
    y = np.split(-answer.eqlin.marginals, starts[1:-1])
    spare = sum(each.min() for each in y)
    y = [each - each.min() + spare * (i == 0) for i, each in enumerate(y)]
    used = mask.ravel() & (answer.x > 0)
    return certified(y, Columns(list(np.nonzero(mask))), grids, index.T[used], answer.x[used])
