"""Statements of dependence, in words for a reader who has never seen a copula."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from evidence.core.display import in_words

_MOST_PAIRS = 15
_RANKS = "which runs from -1 for opposite orders to 1 for the same order"
PLAIN = {
    "independent": "are independent: the value of one says nothing about another",
    "perfect": "rise and fall together, in perfect step",
    "opposite": "move in perfect opposition: when one is high, the other is low",
    "positive_quadrant": "tend to move together, or not at all: {each}both are low at least as often as if they "
    "were independent. Nothing is assumed about how strongly",
    "negative_quadrant": "tend to move in opposite directions, or not at all: {each}both are low at most as often as "
    "if they were independent. Nothing is assumed about how strongly",
}
PATTERNS = {
    "clayton": "a Clayton copula, a pattern that ties low values most closely",
    "gumbel": "a Gumbel copula, a pattern that ties high values most closely",
    "frank": "a Frank copula, a pattern that treats low and high values alike",
}


def _strength(names: Sequence[str], value: Any) -> str:
    """One correlation, a range of them, or a matrix pair by pair."""
    if not isinstance(value, list):
        return str(value)
    if not isinstance(value[0], list):
        return f"between {value[0]} and {value[1]}"
    pairs = {(names[i], names[j]): value[i][j] for i, j in combinations(range(len(names)), 2)}
    if len(set(pairs.values())) == 1:
        return f"{value[0][1]} for each pair"
    related = [f"{r} for {a} with {b}" for (a, b), r in pairs.items() if r]
    rest = [f"other values for {len(related) - _MOST_PAIRS:,} more pairs"] * (len(related) > _MOST_PAIRS)
    return in_words([*related[:_MOST_PAIRS], *rest, *["0 for the other pairs"] * (len(related) < len(pairs))])


def dependence_words(spec: Mapping[str, Any]) -> str:
    """One sentence or two on a statement, as a document stores it."""
    (kind, names), *rest = sorted(spec.items(), key=lambda item: item[0] in ("correlation", "theta", "value"))
    value = rest[0][1] if rest else None
    if kind in PLAIN:
        said = PLAIN[kind].format(each="in each pair, " * (len(names) > 2))
    elif kind in PATTERNS:
        said = f"are linked by {PATTERNS[kind]}, with strength (theta) {value}"
    elif kind == "gaussian":
        pattern = "a Gaussian copula, the pattern of jointly normal quantities"
        said = f"are linked by {pattern}, with correlation {_strength(names, value)}"
    elif kind == "rank_correlation":
        said = f"have a rank correlation, {_RANKS}, of {_strength(names, value)}"
    else:
        said = f"have a dependence of the kind “{kind.replace('_', ' ')}”"
    return f"{in_words(names)} {said}."
