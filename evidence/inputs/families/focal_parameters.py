"""Parameters given as focal elements.

With each element's mass the parameter lies in that element, so the quantity has the weighted average of the
elements' p-boxes. Several such parameters are independent bodies of evidence, so their masses multiply.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from typing import Any, ParamSpec

import numpy as np

from evidence.core.errors import EvidenceError, listed, located
from evidence.core.numbers import plain
from evidence.inputs.averages import SLICES, Averages
from evidence.inputs.base import Input
from evidence.inputs.evidence.elements import focal, interval
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.tabulated import MixedBoxes, Part
from evidence.inputs.recording import recorded
from evidence.inputs.tails import Stated
from evidence.rigorous.rational import Span

P = ParamSpec("P")
MOST_CHOICES = 1000
"""Each choice of one element for every parameter is a p-box of its own, which must be tabulated."""
_TABLE = 5000
"""Slices of each. A p-box whose extremes are searched for can take a second for this many."""


def body_of(value: Any) -> Focal | None:
    """Several focal elements, also as rows of (lower, upper, mass). Nested ones are a possibility distribution."""
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if is_list and len(value) and all(isinstance(row, list | tuple | np.ndarray) for row in value):
        return focal(value)
    return value if isinstance(value, Focal) and len(value) > 1 and not value.nested else None


def family(kind: str) -> Callable[[Callable[P, Input]], Callable[P, Input]]:
    """Make a family's constructor take focal elements for any parameter, and record its arguments."""

    def decorate(constructor: Callable[P, Input]) -> Callable[P, Input]:
        @functools.wraps(constructor)
        def construct(*args: P.args, **kwargs: P.kwargs) -> Input:
            names = constructor.__code__.co_varnames
            return _built(constructor, dict(zip(names, args, strict=False)) | kwargs)

        return recorded(kind)(construct)

    return decorate


def _built(constructor: Callable[..., Input], arguments: dict[str, Any]) -> Input:
    bodies = {}
    for name, value in arguments.items():
        with located(name):
            if (body := body_of(value)) is not None:
                bodies[name] = body
    if not bodies:
        return constructor(**arguments)
    if arguments.get("support_only"):
        supports = {name: interval(body.support.lo, body.support.hi) for name, body in bodies.items()}
        result = constructor(**arguments | supports)
    else:
        result = _mixed(constructor, arguments, bodies)
    return result.derived_from(result, *bodies.values())


def _mixed(constructor: Callable[..., Input], arguments: dict[str, Any], bodies: dict[str, Focal]) -> Input:
    if (choices := math.prod(map(len, bodies.values()))) > MOST_CHOICES:
        raise EvidenceError(
            f"the focal elements of {listed(bodies)} make {choices:,} p-boxes, past the limit of "
            f"{MOST_CHOICES:,}; thin them with ev.to_focal"
        )
    parts = []
    for elements in product(*(body.elements() for body in bodies.values())):
        chosen = {name: (lo, hi) for name, (lo, hi, _) in zip(bodies, elements, strict=True)}
        with located(listed(f"{name} in [{plain(lo)}, {plain(hi)}]" for name, (lo, hi) in chosen.items())):
            box = constructor(**arguments | chosen)
        if box.fuzzy:
            raise EvidenceError(
                f"{listed(bodies)} has focal elements, so no other parameter can be fuzzy. Give that one as focal "
                "elements too, as in list(ev.to_focal(fuzzy, 10)), or as an interval"
            )
        parts.append((box, math.prod((mass for _, _, mass in elements), start=Fraction(1))))
    return _AverageBox(parts)


class _AverageBox(MixedBoxes):
    def __init__(self, parts: list[Part]) -> None:
        super().__init__(parts, _TABLE)
        self.stated = Stated(_average_mean(parts))

    @functools.cached_property
    def averages(self) -> Averages:
        """From the tables, since asking every p-box at so many levels can take a minute."""
        grid = self.grid(SLICES)
        return Averages(self.tabulated.slices(grid).outer, grid.masses, self.tails)


def _average_mean(parts: list[Part]) -> Span | None:
    """The range of the mean, if every p-box states one. Their cuts alone would allow more."""
    total = Span(Fraction(0), Fraction(0))
    for box, mass in parts:
        if box.stated.mean is None:
            return None
        total += Span(mass, mass) * box.stated.mean
    return total
