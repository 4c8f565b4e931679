"""Two quantities at a time, as in probability bounds analysis. It is the other methods on a small problem."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds
from evidence.core.errors import EvidenceError, one_of, shown, suggest, warn
from evidence.core.guard import guarded
from evidence.core.numbers import exact, proportion
from evidence.inputs.coerce import numeric_input
from evidence.inputs.evidence.convert import in_order_of_value
from evidence.methods.dependence_free import dependence_free
from evidence.methods.independent import independent
from evidence.problem.problem import Problem
from evidence.problem.slicing import SliceCounts
from evidence.results.result import Result
from evidence.rigorous.exact import decimal_above, decimal_below

DEPENDENCES = ("unknown", "independent", "perfect", "opposite", "positive", "negative")
_FORMULAS = {
    "+": "x + y",
    "-": "x - y",
    "−": "x - y",
    "*": "x * y",
    "×": "x * y",
    "/": "x / y",
    "÷": "x / y",
    "min": "min(x, y)",
    "max": "max(x, y)",
}


@guarded
def arithmetic(x: Any, operation: str, y: Any, dependence: str = "unknown", *, n: SliceCounts = None) -> Result:
    """Williamson–Downs arithmetic on two inputs or results.

    The result can be an operand or an input in turn; `to_input(size)` sets how finely.

    Args:
        x: The left operand: a number, an input or a result.
        operation: "+", "-", "*", "/", "min" or "max".
        y: The right operand.
        dependence: "unknown", "independent", "perfect", "opposite", or "positive" or "negative" for any quadrant
            dependence of that sign. The last four couple values, so they act on the operands' p-boxes.
        n: That many equal slices of each operand. By default they are chosen for each question.

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> ev.arithmetic(x, "+", x).cdf(2), ev.arithmetic(x, "+", x, "independent").cdf(2)
        ([0.8, 1] (exact), [0.81, 0.99] (exact))
    """
    if not isinstance(operation, str) or operation not in _FORMULAS:
        raise EvidenceError(f"unknown operation {shown(operation)}. {suggest(operation, _FORMULAS)}")
    kind = one_of(dependence, DEPENDENCES, "dependence")
    operands = {"x": numeric_input(x), "y": numeric_input(y)}
    if kind == "unknown":
        return dependence_free(Problem(_FORMULAS[operation], operands), n=n)
    if kind != "independent":
        operands = {name: in_order_of_value(value) for name, value in operands.items()}
    if kind in ("positive", "negative"):
        return dependence_free(Problem(_FORMULAS[operation], operands, [{f"{kind}_quadrant": ["x", "y"]}]), n=n)
    result: Result = independent(Problem(_FORMULAS[operation], operands, [{kind: ["x", "y"]}]), n=n)
    return result


def _pair(value: Any) -> tuple[Fraction, Fraction]:
    ends = list(value) if isinstance(value, Bounds | tuple | list) or np.ndim(value) else [value, value]
    read = [proportion(end, "a probability") for end in ends]
    if len(read) != 2 or read[0] > read[1]:
        raise EvidenceError(f"expected a probability or (lower, upper), not {shown(value)}")
    return read[0], read[1]


def _both(p: list[Fraction], kind: str, upper: bool) -> Fraction:
    """A bound on the "and". A sign of dependence holds for each pair, and so for their complements too."""
    if kind == "independent":
        return math.prod(p, start=Fraction(1))
    if kind in ("positive", "negative") and len(p) > 1:
        return _signed(sorted(p), kind, upper)
    if kind == "opposite" and len(p) != 2:
        raise EvidenceError("only two events can be oppositely dependent")
    if kind == "perfect" or (upper and kind != "opposite"):
        return min(p)
    return max(Fraction(0), sum(p) - len(p) + Fraction(1))


def _signed(p: list[Fraction], kind: str, upper: bool) -> Fraction:
    """For rising probabilities. Pairs do not multiply up: three events can be independent in pairs and exclusive.

    The lower bound under positive dependence is that of Hunter and Worsley on the "or" of the complements, for the
    star around the least likely event.
    """
    if upper:
        return p[0] if kind == "positive" else p[0] * p[1]
    misses = sum(1 - each for each in p[1:])
    return max(Fraction(0), p[0] * (1 - misses) if kind == "positive" else p[0] - misses)


def _listed(lone: Any) -> tuple[Any, ...]:
    """A lone argument is the list of events, unless it is a tuple of two numbers, which could be one event."""
    events = tuple(lone.values() if isinstance(lone, Mapping) else lone)
    if (
        isinstance(lone, tuple)
        and len(events) == 2
        and not any(map(np.ndim, events))
        and exact(events[0]) <= exact(events[1])
    ):
        warn(f"{shown(lone)} is read as the bounds of one event; for two events write {shown(list(lone))}")
        return (lone,)
    return events


def _joined(events: tuple[Any, ...], dependence: str, either: bool) -> Bounds:
    kind = one_of(dependence, DEPENDENCES, "dependence")
    if len(events) == 1 and isinstance(events[0], Iterable) and not isinstance(events[0], Bounds | str):
        events = _listed(events[0])
    if not events:
        raise EvidenceError("give the probability of at least one event")
    lows, highs = map(list, zip(*map(_pair, events), strict=True))
    if either:  # De Morgan
        lower = 1 - _both([1 - p for p in lows], kind, True)
        upper = 1 - _both([1 - p for p in highs], kind, False)
    else:
        lower, upper = _both(lows, kind, False), _both(highs, kind, True)
    given = {each.guarantee for each in events if isinstance(each, Bounds)}
    if kind in ("positive", "negative") and len(events) > 2:
        given.add("enclosure")  # only some of the pairs were used
    guarantee: Any = "estimate" if "estimate" in given else "enclosure" if "enclosure" in given else "exact"
    return Bounds(decimal_below(lower), decimal_above(upper), guarantee)


@guarded
def all_of(*probabilities: Any, dependence: str = "unknown") -> Bounds:
    """Fréchet's bounds on the "and" of events.

    Args:
        *probabilities: The probability of each event: a number, a pair or Bounds. A lone list is the list of events.
        dependence: As in `arithmetic`. A sign holds for each pair of events.

    Example:
        >>> all_of(0.7, (0.5, 0.6))
        [0.2, 0.6] (exact)
    """
    return _joined(probabilities, dependence, False)


@guarded
def any_of(*probabilities: Any, dependence: str = "unknown") -> Bounds:
    """Fréchet's bounds on the "or" of events.

    Args:
        *probabilities: The probability of each event: a number, a pair or Bounds. A lone list is the list of events.
        dependence: As in `arithmetic`. A sign holds for each pair of events.

    Example:
        >>> import evidence as ev
        >>> ev.any_of(0.1, 0.2), ev.any_of(0.1, 0.2, dependence="independent")
        ([0.2, 0.3] (exact), [0.28, 0.28] (exact))
    """
    return _joined(probabilities, dependence, True)
