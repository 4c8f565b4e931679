"""Inputs from what experts state: imprecise percentiles and nested confidence intervals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, located, shown
from evidence.core.numbers import Number, plain, proportion
from evidence.inputs.evidence.elements import exact_ends, pair, rows_of, triple
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.recording import recorded
from evidence.rigorous.exact import Exact


@dataclass(frozen=True)
class _CdfLimit:
    """P(X ≤ value) is at least, or at most, `level`."""

    value: Exact
    level: Fraction
    words: str


def _percentile(row: Any) -> tuple[_CdfLimit, _CdfLimit]:
    parts = list(row) if isinstance(row, list | tuple | np.ndarray) else []
    if len(parts) not in (2, 3):
        raise EvidenceError(f"expected (value, lowest probability, highest probability), not {shown(row)}")
    lo, hi = exact_ends(*pair(parts[0]))
    least, most = (proportion(p, "the probability") for p in (parts[1:] if len(parts) == 3 else pair(parts[1])))
    if least > most:
        raise EvidenceError(f"the probabilities [{plain(least)}, {plain(most)}] are reversed")
    return (
        _CdfLimit(hi, least, f"P(X ≤ {plain(hi)}) ≥ {plain(least)}"),
        _CdfLimit(lo, most, f"P(X ≤ {plain(lo)}) ≤ {plain(most)}"),
    )


@recorded("percentiles")
def percentiles(
    statements: Iterable[Any] | Mapping[Any, Any], low: Number = -math.inf, high: Number = math.inf
) -> Focal:
    """The p-box of statements about percentiles.

    Args:
        statements: Each is (value, lowest, highest): P(X ≤ value) lies between the two probabilities. (value, p) states
            one probability, and ((a, b), p) that the p-quantile lies between a and b.
        low: The least that the quantity can be.
        high: The greatest.

    Example:
        >>> percentiles([(600, 0.1, 0.2), (800, 0.4, 0.6)], low=500, high=1000).cdf(700)
        [0.1, 0.6] (exact)
    """
    lo, hi = exact_ends(low, high)
    floors = [_CdfLimit(hi, Fraction(1), f"X ≤ {plain(hi)}")]
    ceilings: list[_CdfLimit] = []
    rows = rows_of(statements.items() if isinstance(statements, Mapping) else statements, "percentiles")
    for number, row in enumerate(rows, 1):
        with located(f"statement {number}"):
            floor, ceiling = _percentile(row)
        if floor.value < lo and floor.level > 0:
            raise EvidenceError(f"two statements conflict: X ≥ {plain(lo)}, and {floor.words}")
        floors.append(floor)
        ceilings.append(ceiling)
    levels = sorted({Fraction(0)} | {limit.level for limit in floors + ceilings})
    elements = []
    for start, stop in pairwise(levels):
        floor = min((f for f in floors if f.level >= stop), key=lambda f: f.value)
        last = max((c for c in ceilings if c.level <= start), key=lambda c: c.value, default=None)
        if last is not None and last.value >= floor.value:
            raise EvidenceError(f"two statements conflict: {floor.words}, and {last.words}")
        elements.append((lo if last is None else max(lo, last.value), floor.value, stop - start))
    return Focal.of(elements)


@recorded("nested_intervals")
def nested_intervals(statements: Iterable[Any]) -> Focal:
    """The possibility distribution of nested confidence intervals.

    What the widest statement leaves open is spread over the whole real line.

    Args:
        statements: (lower, upper, p) for each: the interval holds the quantity with a probability of at least p.

    Example:
        >>> import evidence as ev
        >>> ev.nested_intervals([(2, 3, 0.5), (1, 4, 1)]).cdf(3.5)
        [0.5, 1] (exact)
    """
    read = []
    for number, row in enumerate(rows_of(statements, "(lower, upper, confidence)"), 1):
        with located(f"statement {number}"):
            lo, hi, level = triple(row, "(lower, upper, confidence)")
            read.append((*exact_ends(lo, hi), proportion(level, "the confidence")))
    read.sort(key=lambda each: (each[2], -each[0], each[1]))
    for inner, outer in pairwise(read):
        if outer[0] > inner[0] or outer[1] < inner[1]:
            first, second = (f"[{plain(a)}, {plain(b)}] with confidence {plain(p)}" for a, b, p in (inner, outer))
            raise EvidenceError(f"two statements conflict: {first} does not lie inside {second}")
    read.append((-math.inf, math.inf, Fraction(1)))
    before = [Fraction(0)] + [level for _, _, level in read]
    return Focal.of(((a, b, p - q) for (a, b, p), q in zip(read, before, strict=False)), nested=True)
