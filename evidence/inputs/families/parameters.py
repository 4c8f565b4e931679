"""The parameters of a family: how they are read, and which of their corners bound a quantile."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from evidence.core.errors import EvidenceError
from evidence.core.numbers import plain
from evidence.inputs.base import Input
from evidence.inputs.families.parametric import parameter
from evidence.rigorous import elementary as el
from evidence.rigorous.intervals import Interval

Corners: TypeAlias = Sequence[Interval]
"""The two ends of a parameter's cut, or the one value of a parameter that is a number."""
_LEEWAY = 1 - 1e-9
"""A limit itself is allowed, however it was rounded."""


def read_all(values: dict[str, Any], above: int | None = None) -> dict[str, Input]:
    """Parameters by name, each of which must lie `above` a limit if one is given."""
    return {name: parameter(value, name, above=above) for name, value in values.items()}


def read_moments(mean: Any, sd: Any, variance: Any, above: int | None = None) -> dict[str, Input]:
    """The mean, and the sd or the variance. `above` limits the mean."""
    if mean is None or (sd is None) == (variance is None):
        raise EvidenceError("give the mean, and either sd or variance")
    name, spread = ("sd", sd) if variance is None else ("variance", variance)
    return {"mean": parameter(mean, "mean", above=above), name: parameter(spread, name, above=0)}


def by_moments(native: dict[str, Any], *moments: Any) -> bool:
    """Whether the user chose the mean and a spread over the family's own parameters."""
    given = [value is not None for value in native.values()]
    chosen = any(value is not None for value in moments)
    if any(given) if chosen else not all(given):
        raise EvidenceError(f"give either {' and '.join(native)}, or mean with sd or variance")
    return chosen


def read_in_order(values: dict[str, Any]) -> dict[str, Input]:
    """Parameters that can be chosen in rising order at every α."""
    read = read_all(values)
    cores = {name: value.span(Fraction(1)) for name, value in read.items()}
    names = list(read)
    for i, first in enumerate(names):
        for second in names[i + 1 :]:
            if cores[first].lo > cores[second].hi:
                raise EvidenceError(
                    f"{first} ({plain(cores[first].lo)}) must not be above {second} ({plain(cores[second].hi)})"
                )
    return read


def extremes(*corners: Corners) -> list[list[Interval]]:
    """The lowest and the highest choice of parameters that keeps them in order."""
    lowest, highest = [corners[0][0]], [corners[-1][-1]]
    for ends in corners[1:]:
        lowest.append(el.maximum(lowest[-1], ends[0]))
    for ends in reversed(corners[:-1]):
        highest.insert(0, el.minimum(highest[0], ends[-1]))
    return [lowest, highest] if any(len(ends) > 1 for ends in corners) else [lowest]


def shifted(standard: Callable[[Interval], Interval], u: Interval, mean: Corners, sd: Corners) -> list[Interval]:
    """The quantiles at the corners of a location and a scale. `standard` has mean 0 and sd 1."""
    z = standard(u)
    return [m + s * z for m, s in product(mean, sd)]


def require_within(name: str, values: Interval, least: float, most: float) -> None:
    """Refuse a shape so extreme that its quantiles cannot be trusted."""
    if values.lo < least * _LEEWAY or values.hi > most / _LEEWAY:
        reached = values.lo if values.lo < least * _LEEWAY else values.hi
        raise EvidenceError(
            f"{name} reaches {reached:.3g}, but must lie between {least:g} and {most:g}. For a quantity "
            "that hardly varies, give a number or ev.normal; for one that is nearly all atoms, ev.focal"
        )
