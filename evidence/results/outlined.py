"""`Bounds` at many thresholds: read off an overview, or carried over from the thresholds on either side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds, Guarantee
from evidence.rigorous.exact import Array
from evidence.search.many import blunt_gap, doubt
from evidence.search.overview import Overview, Thresholds

_SHARED = (
    "Many thresholds shared their work, so much of the width at some may come from the computation. "
    "Ask for one alone, or give tol or rtol, to narrow it."
)


def read_off(
    overview: Overview, x: Thresholds, guarantee: Guarantee, time_limit: float | None, certify: Callable[[int], Any]
) -> list[Bounds]:
    """`certify` gives a certificate for the threshold with this number."""
    shared = cache(lambda: _printable(*overview.attained(x)[::-1])[::-1])

    def attained(k: int) -> tuple[float, float]:
        with deadline.limited(time_limit):
            if overview.look_inward(x.values[k]):
                high, low = _printable(*overview.attained(Thresholds(x.values[k : k + 1]))[::-1])
                return low[0], high[0]
            return shared()[0][k], shared()[1][k]

    return [
        Bounds(lower, upper, guarantee, _attain=partial(attained, k), _certify=partial(certify, k))
        for k, (lower, upper) in enumerate(zip(*_printable(*overview.bounds(x)), strict=True))
    ]


def _printable(down: Array, up: Array) -> tuple[list[float], list[float]]:
    """Probabilities moved a step each way, so that the decimals that they print as are bounds too."""
    lower = np.where(down < 1, np.nextafter(down, 0), 1.0)
    return lower.tolist(), np.where(up > 0, np.nextafter(up, 1), 0.0).tolist()


def with_cause_of_width(overview: Overview, x: Thresholds, found: Sequence[Bounds]) -> list[Bounds]:
    gap, allowed = doubt(overview, x)
    wide = gap > blunt_gap(*overview.bounds(x), allowed)
    return [replace(each, notes=(_SHARED,)) if is_wide else each for each, is_wide in zip(found, wide, strict=True)]


def by_halving(count: int, ask: Callable[[Sequence[int]], Sequence[Bounds]]) -> list[Bounds]:
    """Bounds at rising thresholds. None is asked about that lies between two with the same bounds."""
    found, stretches = dict(zip((0, count - 1), ask([0, count - 1]), strict=True)), [(0, count - 1)]
    while stretches := [(first, last) for first, last in stretches if last - first > 1]:
        flat = {pair for pair in stretches if _is_flat(found[pair[0]], found[pair[1]])}
        for first, last in flat:
            found |= dict.fromkeys(range(first + 1, last), _between(found[first], found[last]))
        cuts = [(first, (first + last) // 2, last) for first, last in stretches if (first, last) not in flat]
        found |= zip((cut[1] for cut in cuts), ask([cut[1] for cut in cuts]), strict=True)
        stretches = [half for cut in cuts for half in (cut[:2], cut[1:])]
    return [found[k] for k in range(count)]


def _is_flat(first: Bounds, last: Bounds) -> bool:
    return first == last and first.guarantee == last.guarantee


def _between(first: Bounds, last: Bounds) -> Bounds:
    def attained() -> tuple[Any, Any] | None:
        return None if first.attained is None or last.attained is None else (last.attained[0], first.attained[1])

    return replace(first, _attain=attained, _certify=None)
