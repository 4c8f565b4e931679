"""Two methods of the literature, each of which is another method on a changed problem."""

from typing import Any

from evidence.core.errors import UnsuitedError, listed
from evidence.core.guard import guarded
from evidence.geometry.monotone import monotone
from evidence.inputs.evidence.convert import in_order_of_value
from evidence.methods.independent import independent
from evidence.methods.monte_carlo import monte_carlo
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared, problem_of
from evidence.problem.slicing import Slicing
from evidence.problem.space import Space
from evidence.results.result import Result
from evidence.simulators.blackbox import BlackBox


def _propagated(case: Case, dependence: Any, method: str, label: str, options: dict[str, Any]) -> Result:
    boxes = case.varied({name: in_order_of_value(value) for name, value in case.inputs.items()}, dependence)
    result: Result = (monte_carlo if "samples" in options else independent)(problem_of(boxes), **options)
    result.method, result.label = method, label
    return result


def _require_monotone(case: Case) -> None:
    model, alone = case.model, case.varied(dependence=[])
    if isinstance(model, BlackBox):
        failing = [name for name in model.names if name not in {*model.directions, *model.steady}]
    else:
        space = Space(alone, alone.coupling.stated(), Slicing(alone, None).grids(2000))
        proof = monotone(space, 1e-4)
        failing = [name for name in model.names if proof is None or proof.directions[name] is None]
    if failing:
        raise UnsuitedError(
            "propagating upper and lower distributions separately needs a model that is monotone in each input, "
            f"and this one is not known to be so in all of {listed(failing)}; use independent"
        )


@guarded
def separate(problem: Stated, **options: Any) -> Result:
    """The upper and the lower distribution of each input, propagated separately through a monotone model.

    This is section 4.4 of Baudrit, Dubois and Fargier (2003). Stated dependence couples values, also for
    possibility distributions.

    Args:
        problem: A problem, or arithmetic on inputs.
        **options: Those of `independent`, or with `samples` those of `monte_carlo`.

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> ev.separate(ev.Problem("a + b", {"a": x, "b": x})).cdf(2)
        [0.81, 0.99] (exact)
    """
    case = prepared(problem)
    _require_monotone(case)
    return _propagated(case, None, "separate", "separate distributions", options)


@guarded
def epistemic_independence(problem: Stated, **options: Any) -> Result:
    """The p-boxes of all inputs at one shared level, so that uncertainties add up and never compensate.

    It is one dependence among many, not a bound over all of them.

    Args:
        problem: A problem that states no dependence, or arithmetic on inputs.
        **options: Those of `separate`.

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> ev.epistemic_independence(ev.Problem("a + b", {"a": x, "b": x})).cdf(2)
        [0.9, 0.9] (exact)
    """
    case = prepared(problem)
    if case.dependence:
        raise UnsuitedError(
            f"epistemic independence gives all inputs one level, so it cannot honour {case.dependence[0]}"
        )
    together = [{"perfect": list(case.inputs)}] * (len(case.inputs) > 1)
    return _propagated(case, together, "epistemic_independence", "epistemic independence", options)
