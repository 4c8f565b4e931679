"""An imprecise input as a set of precise ones: the members that its interval parameters choose among.

It is read from the input's spec, so every family that records its arguments has members.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.inputs.base import Input
from evidence.inputs.evidence.elements import focal, point
from evidence.inputs.families.bernoulli import bernoulli
from evidence.inputs.families.parametric import is_crisp, parameter
from evidence.inputs.spec import CONSTRUCTORS, from_spec

Range = tuple[Fraction, Fraction]
Values = Mapping[str, Fraction]
ITSELF = ""
"""The name of an interval's one parameter, which is its value."""
_IN_ORDER = ("low", "mode", "high")


@dataclass(frozen=True)
class Members:
    """The range of each parameter, some of which may be points, and the precise input for given values."""

    ranges: Mapping[str, Range]
    build: Callable[[Values], Input]
    whole: frozenset[str] = frozenset()
    """The parameters that count something, such as a binomial's trials."""

    @property
    def unknown(self) -> list[str]:
        return [name for name, (lo, hi) in self.ranges.items() if lo < hi]

    def completed(self, chosen: Values) -> dict[str, Fraction]:
        """All parameters, from the unknown ones. Ends whose ranges overlap are swapped where they cross."""
        values = {name: chosen.get(name, lo) for name, (lo, _) in self.ranges.items()}
        values |= {name: Fraction(round(values[name])) for name in self.whole}
        ordered = [name for name in _IN_ORDER if name in values]
        return values | dict(zip(ordered, sorted(values[name] for name in ordered), strict=True))


def members_of(value: Input) -> Members | None:
    """None for an input that is precise, or whose imprecision is not just that of some fixed numbers."""
    if is_crisp(value):
        ends = _range(value)
        found = ends and Members({ITSELF: ends}, lambda values: point(values[ITSELF]))
    else:
        found = _of_spec(value.spec)
    return found if found and found.unknown else None


def _range(value: Input) -> Range | None:
    lo, hi = value.support.lo, value.support.hi
    return (lo, hi) if isinstance(lo, Fraction) and isinstance(hi, Fraction) else None


def _of_spec(spec: Any) -> Members | None:
    if not isinstance(spec, dict) or len(spec) != 1:
        return None
    ((kind, arguments),) = spec.items()
    if kind == "bernoulli":
        return _of_family(lambda p: bernoulli(p), {"p": arguments})
    if kind not in CONSTRUCTORS or not isinstance(arguments, dict):
        return None
    constructor = CONSTRUCTORS[kind]
    if kind == "truncate" and (inner := _of_spec(arguments["source"])):  # it applies member by member
        return replace(inner, build=lambda values: constructor(**arguments | {"source": inner.build(values)}))
    is_family = "support_only" in inspect.signature(constructor).parameters
    return _of_family(constructor, arguments) if is_family else None


def _of_family(constructor: Callable[..., Input], arguments: Mapping[str, Any]) -> Members | None:
    options = {name: value for name, value in arguments.items() if name == "family" or isinstance(value, bool)}
    ranges = {}
    for name in (name for name in arguments if name not in options):
        ends = _parameter_range(arguments[name], bool(options.get("support_only")))
        if ends is None:
            return None
        ranges[name] = ends
    members = Members(_ordered(ranges), lambda values: constructor(**options, **values))
    return replace(members, whole=frozenset(name for name in members.unknown if _counts(members, name)))


def _counts(members: Members, name: str) -> bool:
    """Whether the family takes a whole number for a parameter, and the next, but not the half between them."""

    def takes(value: Fraction) -> bool:
        try:
            members.build(members.completed({name: value}))
        except EvidenceError:
            return False
        return True

    lo, hi = members.ranges[name]
    return lo.denominator == hi.denominator == 1 and not takes(lo + Fraction(1, 2)) and takes(lo) and takes(lo + 1)


def _parameter_range(stated: Any, support_only: bool) -> Range | None:
    """None for a parameter with levels of its own: a possibility distribution, or several focal elements."""
    if isinstance(stated, dict):
        stated = from_spec(stated)
    elif np.ndim(np.array(stated, object)) > 1:
        stated = focal(stated)
    if isinstance(stated, Input) and not stated.nested:
        return _range(stated) if is_crisp(stated) else None
    read = parameter(stated, "a parameter")
    return _range(read) if support_only or is_crisp(read) else None


def _ordered(ranges: dict[str, Range]) -> dict[str, Range]:
    """The ranges, without the values that no choice of the others would put in order."""
    names = [name for name in _IN_ORDER if name in ranges]
    lows = accumulate((ranges[name][0] for name in names), max)
    highs = list(accumulate((ranges[name][1] for name in reversed(names)), min))[::-1]
    return ranges | dict(zip(names, zip(lows, highs, strict=True), strict=True))
