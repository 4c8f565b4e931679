"""The one kind of answer: a lower and an upper bound, and what they guarantee."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from evidence.core.display import html_table
from evidence.core.guard import Guarded, require_in_order
from evidence.core.numbers import text

Guarantee: TypeAlias = Literal["exact", "enclosure", "estimate"]
GUARANTEES: tuple[Guarantee, ...] = ("exact", "enclosure", "estimate")


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Guarded):
    """A lower and an upper bound, as numbers or as arrays. It unpacks as a pair.

    Questions to a result return one. `slack` is the most by which the computation has widened either end.

    Args:
        lower: The lower bound.
        upper: The upper bound.
        guarantee: "exact" (the answer to the problem as stated), "enclosure" (contains that answer) or "estimate"
            (sampled, or a range found by search).
        lower_ci: For sampled bounds, a confidence interval for the lower end.
        upper_ci: The same for the upper end.
        confidence: The level of those intervals.
        notes: What a reader of these bounds must know.

    Example:
        >>> import evidence as ev
        >>> bounds = ev.focal([(0, 1, 0.25), (1, 3, 0.75)]).cdf(2)
        >>> lower, upper = bounds
        >>> lower, upper, bounds.guarantee
        (0.25, 1.0, 'exact')
    """

    lower: Any
    upper: Any
    guarantee: Guarantee
    lower_ci: tuple[Any, Any] | None = None
    upper_ci: tuple[Any, Any] | None = None
    confidence: float | None = None
    notes: tuple[str, ...] = ()
    # These cost as much again as the bounds, so they are computed when first asked for.
    _attain: Callable[[], tuple[Any, Any] | None] | None = field(default=None, kw_only=True)
    _certify: Callable[[], Any] | None = field(default=None, kw_only=True)
    _explain: Callable[[], str | None] | None = field(default=None, kw_only=True)

    def require_possible(self) -> None:
        require_in_order(self.lower, self.upper, "the lower and the upper bound")

    @cached_property
    def attained(self) -> tuple[Any, Any] | None:
        """Inner values: the true lower end is at most the first, the true upper end at least the second."""
        if self.guarantee == "exact":
            return self.lower, self.upper
        found = None if self._attain is None else self._attain()
        if found is not None:
            require_in_order(self.lower, found[0], "a lower bound and a value that is attained")
            require_in_order(found[1], self.upper, "a value that is attained and an upper bound")
        return found

    @property
    def slack(self) -> Any:
        """How far at most either end is from the undiscretised answer; None where that is not known."""
        if self.guarantee == "exact":
            return np.zeros(np.shape(self.lower))[()]
        if self.attained is None:
            return None
        return np.maximum(_distance(self.lower, self.attained[0]), _distance(self.upper, self.attained[1]))

    @cached_property
    def certificate(self) -> Any:
        """The proof of a dependence-free probability or quantile; None for other bounds."""
        return None if self._certify is None else self._certify()

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """The notes, and why the bounds are wide if the computation is the cause. This is what is printed."""
        why = None if self._explain is None else self._explain()
        return tuple(dict.fromkeys(self.notes if why is None else (*self.notes, why)))

    @property
    def width(self) -> Any:
        """upper − lower."""
        return self.upper - self.lower

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, end: int) -> Any:
        return (self.lower, self.upper)[end]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bounds | tuple | list):
            return NotImplemented
        return len(other) == 2 and all(np.array_equal(a, b) for a, b in zip(self, other, strict=True))

    def __hash__(self) -> int:
        return hash((self.lower, self.upper))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "attained": self.attained, "_attain": None, "_certify": None, "_explain": None}

    def __repr__(self) -> str:
        pairs = ", ".join(self._pairs())
        notes = "".join(f"\n  {note}" for note in self.remarks)
        if self.lower_ci is None or self.upper_ci is None or np.ndim(self.lower):
            return f"{pairs} ({self.guarantee}){notes}"
        ends = f"lower end in {pair_text(*self.lower_ci)}, upper end in {pair_text(*self.upper_ci)}"
        return f"{pairs} ({self.guarantee}; at {100 * (self.confidence or 0):g}% confidence, {ends}){notes}"

    def _pairs(self) -> list[str]:
        ends = (np.ravel(np.asarray(end, dtype=object)) for end in self)
        return [pair_text(lower, upper) for lower, upper in zip(*ends, strict=True)]

    def _repr_html_(self) -> str:
        rows = [[pair, self.guarantee] for pair in self._pairs()]
        return html_table(["bounds", "guarantee"], rows, self.remarks)


def pair_text(lower: Any, upper: Any) -> str:
    """Two ends, rounded outward, with enough digits to tell ends apart that lie far from zero."""
    digits = 4
    if isinstance(lower, float) and isinstance(upper, float) and 1 < abs(upper) < np.inf:
        while digits < 10 and abs(upper) * 1e-11 < upper - lower < abs(upper) * 10.0 ** (2 - digits):
            digits += 1
    return f"[{text(lower, -1, digits)}, {text(upper, 1, digits)}]"


def _distance(a: Any, b: Any) -> Any:
    a, b = np.asarray(a, float), np.asarray(b, float)
    with np.errstate(invalid="ignore"):
        return np.where(a == b, 0.0, np.abs(a - b))[()]


def stacked(items: Sequence[Bounds], shape: tuple[int, ...]) -> Bounds:
    """Many scalar bounds as one with arrays of the given shape."""

    def pair(pairs: Sequence[Any]) -> tuple[Any, Any] | None:
        if any(each is None for each in pairs):
            return None
        return np.reshape([each[0] for each in pairs], shape), np.reshape([each[1] for each in pairs], shape)

    return Bounds(
        np.reshape([item.lower for item in items], shape),
        np.reshape([item.upper for item in items], shape),
        max((item.guarantee for item in items), key=GUARANTEES.index, default="enclosure"),
        pair([item.lower_ci for item in items]),
        pair([item.upper_ci for item in items]),
        items[0].confidence if items else None,
        tuple(dict.fromkeys(note for item in items for note in item.notes)),
        _attain=lambda: pair([item.attained for item in items]),
    )
