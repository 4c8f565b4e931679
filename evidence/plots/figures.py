"""Whole figures, laid out and rendered without a display."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evidence.core.errors import EvidenceError
from evidence.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE = 0.2
"""Inches that a line of text takes."""
_MARGIN = 0.12
"""Inches above the axes."""
_LEFT = 0.65
"""Inches for the label and the numbers of the vertical axis."""
_RIGHT = 0.3
"""Inches for the half of the last number that stands past the axes."""
_DIGIT = 0.085
"""The width in inches of a digit on an axis."""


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


def picture_kind(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise EvidenceError(f"cannot write the plot {path}: end its name in .png, .svg, .pdf or .jpg")
    return kind
