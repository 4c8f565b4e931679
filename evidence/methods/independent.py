"""The joint random set under independence."""

from __future__ import annotations

from typing import Any, cast

from evidence.core.guard import guarded
from evidence.core.progress import Progress
from evidence.inputs.evidence.focal import Focal
from evidence.methods.exactness import check_exact
from evidence.problem.problem import Stated, prepared
from evidence.problem.slicing import SliceCounts
from evidence.results.budgeted import BudgetedIndependent, runs_setting
from evidence.results.independent import Independent
from evidence.results.symbolic_masses import Symbolic


@guarded
def independent(
    problem: Stated,
    *,
    n: SliceCounts = None,
    tol: float | None = None,
    rtol: float | None = None,
    time_limit: float | None = None,
    runs: int | None = None,
    exact: bool = False,
    executor: Any = None,
    progress: Progress | None = None,
) -> Independent:
    """Belief and plausibility under random-set independence, which encloses stochastic independence.

    Blocks of inputs whose dependence the problem states are taken as independent of each other. By default a question
    gets some seconds to come within 1.5%.

    Args:
        problem: A problem, or arithmetic on inputs.
        n: That many equal slices of each input, or a dict of counts by input. By default they are chosen for each
            question.
        tol: Go on until the bounds are this near the undiscretised answer: absolute for a probability, and relative for
            a quantile or a mean.
        rtol: Go on until they are within this share of the answer itself.
        time_limit: Seconds for one question.
        runs: A budget of runs for a black box that is declared monotone. It is spent on the first questions asked, and
            shared by all methods and outputs of the problem. A formula makes no runs.
        exact: Whether to give fractions, or formulas for symbolic masses.
        executor: A concurrent.futures executor or a Dask client, which shares out a black box's runs or a formula's
            boxes.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> x, y = ev.focal([(0, 1, 0.2), (1, 2, 0.5), (2, 3, 0.3)]), ev.focal([(1, 2, 0.8), (0, 6, 0.2)])
        >>> independent(ev.Problem("x + y", {"x": x, "y": y}), exact=True).cdf(4)
        [14/25, 1] (exact)
    """
    case = prepared(problem, executor, progress, symbols=True)
    settings = {"n": n, "tol": tol, "rtol": rtol, "time_limit": time_limit, "exact": bool(exact)}
    settings |= runs_setting(case, runs)
    check_exact(case, settings)
    if any(isinstance(value, Focal) and value.symbols for value in case.inputs.values()):
        # Only the masses tell the two apart, which no type can. It takes the same questions, or says why not.
        return cast(Independent, Symbolic(case, settings))
    return (BudgetedIndependent if "runs" in settings else Independent)(case, settings)
