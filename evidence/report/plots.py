"""The data of plots that take more than one object's own `plot`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.errors import EvidenceError, UnsuitedError, shown, suggest
from evidence.core.events import Event, checked
from evidence.core.guard import guarded
from evidence.inputs.base import Input
from evidence.plots.convergence import draw_convergence
from evidence.plots.quantity import name_quantity
from evidence.problem.problem import Stated, as_problem
from evidence.results.discretised import Discretised
from evidence.results.result import Result
from evidence.results.sampled import Sampled
from evidence.sampling.confidence import clopper_pearson

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 5e6
"""The slices stop doubling at a table of this size, which takes about a second."""
_MOST_RUNS = 3000
"""The same for a model that is run point by point."""


@guarded
def plot_input(problem: Stated, name: str, ax: Axes | None = None) -> Axes:
    """Draw one input of a problem, with its unit and description.

    Args:
        problem: The problem.
        name: The name of the input.
        ax: The axes to draw on. By default a new figure is made.

    Example:
        >>> import evidence as ev
        >>> problem = ev.Problem("2 * surge", {"surge": ev.possibility(0, 1, 3)}, units={"surge": "m"})
        >>> plot_input(problem, "surge").get_xlabel()
        'surge (m)'
    """
    problem = as_problem(problem)
    if name not in problem.inputs:
        raise EvidenceError(f"{shown(name)} is not an input. {suggest(name, problem.inputs)}")
    return draw_input(problem.inputs[name], name, problem.units, problem.descriptions, ax)


def draw_input(
    value: Input, name: str, units: Mapping[str, str], descriptions: Mapping[str, str], ax: Axes | None
) -> Axes:
    ax = value.plot(ax)
    name_quantity(ax, name, units.get(name), descriptions.get(name, ""))
    return ax


def _by_slices(result: Discretised, event: Event) -> tuple[list[int], list[Any], list[Any]]:
    sizes, found = [], list[Any]()
    most = _MOST_RUNS if result.case.model.costly else _MOST_CELLS
    for n in (5, 10, 20, 40, 80, 160):
        if found and n ** len(result.scope.slicing.sliceable) > most:
            break
        try:
            with warnings.catch_warnings(action="ignore"):  # coarse slices are the point here
                found.append(result.sibling(result.case, n).probability(event))
        except UnsuitedError:
            break
        sizes.append(n)
    if not found:
        raise UnsuitedError("this problem has too many inputs for equal slices; see the slack of its bounds instead")
    return sizes, [list(each) for each in found], [list(zip(each, each.attained, strict=True)) for each in found]


def _by_samples(result: Sampled, event: Event) -> tuple[list[int], list[Any], list[Any]]:
    hits = [~layer.meets(~event) for layer in result.layers], [layer.meets(event) for layer in result.layers]
    running = [np.cumsum(result.weights @ np.array(each, float)) for each in hits]
    sizes = np.unique(np.geomspace(min(10, result.samples), result.samples, 60).astype(int)).tolist()
    values = [[each[size - 1] / size for each in running] for size in sizes]
    intervals = [[clopper_pearson(each[size - 1], size, result.risk) for each in running] for size in sizes]
    return sizes, values, intervals


@guarded
def plot_convergence(result: Result, event: Event, ax: Axes | None = None) -> Axes:
    """Draw the bounds on an event against the number of slices or samples.

    The shading runs to the attained values, or spans the confidence interval of independent draws.

    Args:
        result: A result of `independent`, `dependence_free` or a sampled method.
        event: The event, such as ev.above(2).
        ax: The axes to draw on. By default a new figure is made.

    Example:
        >>> import evidence as ev
        >>> result = ev.independent(ev.Problem("level = 2 * surge", {"surge": ev.possibility(0, 1, 3)}))
        >>> plot_convergence(result, ev.above(5)).get_ylabel()
        'P(level > 5)'
    """
    if not isinstance(result, Discretised | Sampled):
        raise EvidenceError("convergence is drawn for independent, dependence_free and sampled results")
    sliced = isinstance(result, Discretised)
    x, values, ranges = (
        _by_slices(result, checked(event)) if isinstance(result, Discretised) else _by_samples(result, checked(event))
    )
    asked = f"P({event.about(result.case.outputs[0])})"
    return draw_convergence(ax, x, np.array(values, float), np.array(ranges, float), asked, sliced=sliced)
