"""`Bounds` at many thresholds: read off a curve, or carried over from the thresholds on either side."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds, Guarantee
from evidence.core.halving import halving, neighbours, rise
from evidence.rigorous.exact import Array
from evidence.search.curve import Curve

SHARED_NOTE = (
    "Many thresholds shared their work, so much of the width at some may come from the computation. "
    "Ask for one alone, or give tol or rtol, to narrow it."
)


def read_off(
    curve: Curve, guarantee: Guarantee, time_limit: float | None, certify: Callable[[int], Any]
) -> list[Bounds]:
    """`certify` gives a certificate for the threshold with this number."""

    @cache
    def inner_values() -> tuple[list[float], list[float]]:
        return _printable(*curve.attained[::-1])[::-1]

    @cache
    def settle_envelopes() -> None:
        curve.settle_within(deadline.left())

    def attained(k: int) -> tuple[float, float]:
        with suppress(deadline.OutOfTimeError), deadline.limited(time_limit):
            settle_envelopes()
            if curve.settle_near(k):
                inner_values.cache_clear()
        return inner_values()[0][k], inner_values()[1][k]

    return [
        Bounds(lower, upper, guarantee, _attain=partial(attained, k), _certify=partial(certify, k))
        for k, (lower, upper) in enumerate(zip(*_printable(*curve.bounds), strict=True))
    ]


def _printable(down: Array, up: Array) -> tuple[list[float], list[float]]:
    """Probabilities moved a step each way, so that the decimals that they print as are bounds too."""
    lower = np.where(down < 1, np.nextafter(down, 0), 1.0)
    return lower.tolist(), np.where(up > 0, np.nextafter(up, 1), 0.0).tolist()


def by_halving(count: int, ask: Callable[[int], Bounds]) -> list[Bounds]:
    """Bounds at rising thresholds. None is asked about that lies between two with the same bounds."""
    asked, kinds = np.zeros(count, bool), np.zeros(count)
    found, numbers = dict[int, Bounds](), dict[tuple[Any, ...], int]()
    for k in halving(asked, lambda: rise(kinds, asked) > 0):
        found[k] = ask(k)
        kinds[k] = numbers.setdefault((*found[k], found[k].guarantee), len(numbers))
    sides = zip(*(each.tolist() for each in neighbours(asked)), strict=True)
    return [found[before] if before == after else _between(found[before], found[after]) for before, after in sides]


def _between(first: Bounds, last: Bounds) -> Bounds:
    def attained() -> tuple[Any, Any] | None:
        return None if first.attained is None or last.attained is None else (last.attained[0], first.attained[1])

    return replace(first, _attain=attained, _certify=None)
