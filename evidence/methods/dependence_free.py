"""Bounds that hold whatever the dependence between the inputs."""

from __future__ import annotations

from typing import Any

from evidence.core.errors import one_of
from evidence.core.guard import guarded
from evidence.core.progress import Progress
from evidence.methods.exactness import check_exact
from evidence.problem.problem import Stated, prepared
from evidence.problem.slicing import SliceCounts
from evidence.results.budgeted import BudgetedDependenceFree, runs_setting
from evidence.results.dependence_free import DependenceFree


@guarded
def dependence_free(
    problem: Stated,
    *,
    n: SliceCounts = None,
    tol: float | None = None,
    rtol: float | None = None,
    time_limit: float | None = None,
    runs: int | None = None,
    exact: bool = False,
    solver: str = "columns",
    executor: Any = None,
    progress: Progress | None = None,
) -> DependenceFree:
    """Bel_min and Pl_max: bounds that hold for every dependence that the problem does not rule out.

    The linear program is that of Baudrit, Dubois and Fargier (2003, section 4.2). Each probability and quantile of a
    formula has a `certificate`.

    Args:
        problem: A problem, or arithmetic on inputs.
        n: As in `independent`.
        tol: Likewise.
        rtol: Likewise.
        time_limit: Likewise.
        runs: Likewise.
        exact: Whether to give fractions.
        solver: "columns" (column generation) or "linprog" (the textbook LP, for small problems).
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> x, y = ev.focal([(0, 1, 0.2), (1, 2, 0.5), (2, 3, 0.3)]), ev.focal([(1, 2, 0.8), (0, 6, 0.2)])
        >>> bounds = dependence_free(ev.Problem("x + y", {"x": x, "y": y})).cdf(2)
        >>> bounds, bounds.certificate.verify()
        ([0, 0.9] (exact), True)
    """
    case = prepared(problem, executor, progress)
    settings = {"n": n, "tol": tol, "rtol": rtol, "time_limit": time_limit, "exact": bool(exact)}
    settings |= runs_setting(case, runs)
    check_exact(case, settings)
    return (BudgetedDependenceFree if "runs" in settings else DependenceFree)(
        case, settings | {"solver": one_of(solver, ("columns", "linprog"), "solver")}
    )
