"""A ranking of what to learn next, and how it is shown."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from evidence.core.display import html_table, text_table
from evidence.core.guard import Guarded
from evidence.core.numbers import text
from evidence.plots.ranking import draw_ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_KNOWN = "not known"
_MOST_BARS = 15
"""More would not fit a page."""
_TIED = 0.02
"""Two widths count as equal if they differ by less than this share of the present one."""
_VAGUE = 0.15
"""A width that is known less well than this share of the present one is not summed up by its middle."""
Width = tuple[float, float]
"""The least and the most that the width of an answer may be."""


@dataclass(frozen=True)
class Pinch:
    """The width of the answer if one thing were learnt, and the share of today's width that this removes."""

    inputs: tuple[str, ...]
    learnt: str
    width: float
    reduction: float
    bounds: Width
    """What is proved of the width, of which `width` is the middle."""
    answer: tuple[float, float] | None = None
    """The bounds that the question would then have. The first saved rankings lack them."""


@dataclass(frozen=True)
class Sensitivity(Guarded):
    """Pinches, the most useful first. The order is `settled` if their bounds allow no other."""

    question: str
    width: float
    pinches: tuple[Pinch, ...]
    bounds: Width
    settled: bool
    method: str = "dependence_free"

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> Sensitivity:
        """A ranking as a saved comparison holds it."""

        def numbers(entry: Mapping[str, Any]) -> dict[str, Any]:
            single = {key: float(entry[key]) for key in ("width", "reduction") if key in entry}
            return single | {key: tuple(map(float, entry[key])) for key in ("bounds", "answer") if entry.get(key)}

        pinches = tuple(Pinch(tuple(each["inputs"]), str(each["learnt"]), **numbers(each)) for each in data["pinches"])
        method = str(data.get("method", "dependence_free"))
        return Sensitivity(data["question"], pinches=pinches, settled=data["settled"], method=method, **numbers(data))

    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        shown = in_order(self)
        rows = [[each.learnt, _shown(each.bounds), narrowing(each, self.width)[1]] for each in shown]
        how = "unknown dependence" if self.method == "dependence_free" else "independence"
        notes = [f"Under {how}, the bounds on {self.question} are now {_shown(self.bounds)} apart."]
        for first, second in swaps(shown, self.width)[:1]:
            notes.append(
                f'The ranking is not settled: learning that "{second.learnt}" may narrow them more than that '
                f'"{first.learnt}". Ask each such problem directly, with a tol, to tell.'
            )
        return ["if we learnt that", "width", "narrower by"], rows, notes

    def __repr__(self) -> str:
        header, rows, notes = self.table()
        return "\n".join([*(textwrap.fill(note, 120) for note in notes), text_table(header, rows)])

    def _repr_html_(self) -> str:
        return html_table(*self.table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ranking as bars; those for a pair's dependence are hatched."""
        top = in_order(self)[:_MOST_BARS]
        labels, shares = [each.learnt for each in top], [narrowing(each, self.width)[0] for each in top]
        return draw_ranking(ax, labels, shares, [len(each.inputs) > 1 for each in top], self.question)


def fixes_variation(pinch: Pinch) -> bool:
    """Whether a pinch removes what really varies, which no amount of data would do."""
    return pinch.learnt.endswith(("does not vary", "never happens", "always happens"))


def in_order(ranking: Sensitivity) -> list[Pinch]:
    """The pinches as they are shown: by the width that is proved, so that a vague one does not stand high."""
    return sorted(ranking.pinches, key=lambda each: each.bounds[1])


def narrowing(pinch: Pinch, present: float) -> tuple[float, str]:
    """The share of the `present` width that a pinch can be said to remove, and that in words."""
    least, most = pinch.bounds
    # A simulator's width is its outer one, with no attained value to set against it.
    if pinch.width != most and most - least > _VAGUE * present > 0:
        shown, possible = 1 - most / present, 1 - least / present
        if shown >= _VAGUE:
            return shown, f"about {round(100 * shown)}% or more"
        return 0.0, NOT_KNOWN if possible >= _VAGUE else "little or none"
    if not pinch.reduction > -1:
        return -1.0, "none: far wider"
    percent = round(100 * pinch.reduction)
    return pinch.reduction, f"about {percent}%" if percent >= 0 else f"none: about {-percent}% wider"


def _shown(width: Width) -> str:
    least, most = text(width[0], -1, 3), text(width[1], 1, 3)
    return text(width[1], digits=3) if width[0] >= width[1] * (1 - 1e-6) else f"{least} to {most}"


def swaps(ranked: Sequence[Pinch], present: float) -> list[tuple[Pinch, Pinch]]:
    """The pairs whose bounds allow the other order."""
    tied = _TIED * present if math.isfinite(present) else 0.0
    return [(first, second) for first, second in combinations(ranked, 2) if first.bounds[1] > second.bounds[0] + tied]
