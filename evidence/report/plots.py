"""Plots that take more than one object's own `plot`, and saving a plot without a display."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.errors import EvidenceError, UnsuitedError, shown, suggest
from evidence.core.events import Event, checked
from evidence.core.storage import PathLike, replacing
from evidence.inputs.base import Input
from evidence.plots import drawing
from evidence.problem.problem import Stated, as_problem
from evidence.results.discretised import Discretised
from evidence.results.result import Result
from evidence.results.sampled import Sampled
from evidence.sampling.confidence import clopper_pearson

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE, _MARGIN, _LEFT, _RIGHT = 0.2, 0.12, 0.65, 0.3
"""Inches: a line of text, the space above the axes, and that on their two sides."""
_DIGIT = 0.085
"""The width in inches of a digit on an axis."""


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
    ax, unit = value.plot(ax), units.get(name)
    ax.set_xlabel(drawing.literal(name + f" ({unit})" * bool(unit)))
    words = descriptions.get(name, "")
    ax.set_title(drawing.wrapped(textwrap.shorten(words, 80, placeholder="…"), ax), fontsize="medium")
    return ax


def _by_slices(result: Discretised, event: Event) -> tuple[list[int], list[Any], list[Any]]:
    sizes, found = [], list[Any]()
    for n in (5, 10, 20, 40, 80, 160):
        if n ** len(result.scope.slicing.sliceable) > (3000 if result.case.model.costly else 5e6) and found:
            break
        try:
            with warnings.catch_warnings():  # coarse slices are the point here
                warnings.simplefilter("ignore")
                found.append(result.sibling(result.case, n).probability(event))
        except UnsuitedError:
            break
        sizes.append(n)
    if not found:
        raise UnsuitedError("this problem has too many inputs for equal slices; see the slack of its bounds instead")
    return (
        sizes,
        [list(each) for each in found],
        [list(zip(each, each.attained, strict=True)) for each in found],
    )


def _by_samples(result: Sampled, event: Event) -> tuple[list[int], list[Any], list[Any]]:
    hits = [~layer.meets(~event) for layer in result.layers], [layer.meets(event) for layer in result.layers]
    running = [np.cumsum(result.weights @ np.array(each, float)) for each in hits]
    sizes = np.unique(np.geomspace(min(10, result.samples), result.samples, 60).astype(int)).tolist()
    values = [[each[size - 1] / size for each in running] for size in sizes]
    return (
        sizes,
        values,
        [[clopper_pearson(each[size - 1], size, result.risk) for each in running] for size in sizes],
    )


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
    ax = drawing.axes(ax)
    for end, (name, style) in enumerate((("lower bound", drawing.STYLES[0]), ("upper bound", drawing.STYLES[3]))):
        ax.plot(x, np.array(values, float)[:, end], label=name, marker="o" if sliced else None, **style)
        shaded = f"{'where the true' if sliced else 'confidence interval of the'} {name}{' lies' * sliced}"
        ax.fill_between(x, *np.array(ranges, float)[:, end].T, color=style["color"] + "26", linewidth=0, label=shaded)
    ax.set(
        xscale="log",
        xlabel="slices of each input" if sliced else "samples",
        ylabel=drawing.literal(f"P({event.about(result.case.outputs[0])})"),
    )
    if sliced:
        ax.set_xticks(x, map(str, x))
        ax.minorticks_off()
    drawing.legend_below(ax)
    return ax


def _thin_ticks(ax: Axes, inches: float) -> None:
    """Matplotlib takes labels to be short, so long numbers run into each other on a narrow plot."""
    if ax.get_xscale() == "linear":
        labels = ax.xaxis.get_major_formatter().format_ticks(list(ax.get_xticks()))
        room = int(inches / (_DIGIT * (2 + max(map(len, labels), default=0))))
        if room < len(labels) - 2:
            ax.locator_params(axis="x", nbins=max(2, room))


def figure(panels: Sequence[Callable[[Axes], Any]], size: tuple[float, float] = (7.5, 4.2)) -> Figure:
    """Plots one above the other, each of `size` inches and with its legend below that. No display is needed.

    The margins are worked out from the number of lines of text, since a layout engine would draw everything twice.
    """
    from matplotlib.figure import Figure

    result = Figure(figsize=size)
    drawn = [result.add_axes((0, 0, 1, 1)) for _ in panels]
    for draw, ax in zip(panels, drawn, strict=True):
        draw(ax)
    titles = [_LINE * len(ax.get_title().splitlines()) for ax in drawn]
    legends = [_LINE / 2 + drawing.legend_shape(ax)[0] * drawing.LEGEND_ROW / 72 for ax in drawn]
    width, height = size[0], size[1] * len(drawn) + sum(titles) + sum(legends)
    result.set_size_inches(width, height)
    left = _LEFT + _LINE * any(ax.get_yscale() == "log" for ax in drawn)
    top, inner = height, size[1] - _MARGIN - drawing.LEGEND_DROP / 72
    for ax, title, legend in zip(drawn, titles, legends, strict=True):
        bottom = top - title - _MARGIN - inner
        ax.set_position((left / width, bottom / height, 1 - (left + _RIGHT) / width, inner / height))
        _thin_ticks(ax, width - left - _RIGHT)
        drawing.centre_legend(ax, (width / 2 - left) / (width - left - _RIGHT))
        top -= title + size[1] + legend
    return result


def picture(drawn: Figure, kind: str) -> bytes:
    """An SVG has no date and no random names, so that the same results give the same report."""
    import matplotlib

    buffer = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "evidence"}):
        warnings.simplefilter("ignore", UserWarning)  # a missing glyph shows as a box, which is plain enough
        drawn.savefig(buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def picture_kind(path: PathLike) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise EvidenceError(f"cannot write the plot {path}: end its name in .png, .svg, .pdf or .jpg")
    return kind


def save_figure(drawn: Figure, path: PathLike) -> None:
    data = picture(drawn, picture_kind(path))
    with replacing(path) as scratch:
        scratch.write_bytes(data)
