"""The mean, the variance and expected shortfalls as questions of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.analysis.comparison import bounds_data
from evidence.core.errors import EvidenceError, located, shown
from evidence.core.portion import Portion
from evidence.results.result import Result

KEYS = ("mean", "variance", "expected_shortfall")
SHORTFALL_KEYS = frozenset({"p", "tail"})


@dataclass(frozen=True)
class Summaries:
    mean: bool
    variance: bool
    shortfalls: list[tuple[float, str]]
    """Each level with its tail."""

    @staticmethod
    def read(mean: Any = None, variance: Any = None, expected_shortfall: Any = None) -> Summaries:
        for name, wanted in (("mean", mean), ("variance", variance)):
            if wanted is not None and not isinstance(wanted, bool):
                raise EvidenceError(f"{name} says whether to report it, so it is true or false, not {shown(wanted)}")
        with located("expected_shortfall"):
            return Summaries(bool(mean), bool(variance), list(dict.fromkeys(_shortfalls(expected_shortfall, "upper"))))

    def answers(self, result: Result, *, slack: bool) -> dict[str, Any]:
        """JSON keys, for those that were asked only."""
        wanted = {"mean": self.mean and result.mean, "variance": self.variance and result.variance}
        found: dict[str, Any] = {key: bounds_data(ask(), slack=slack) for key, ask in wanted.items() if ask}
        shortfalls = [
            {"probability": p, "tail": tail} | bounds_data(result.expected_shortfall(p, tail), slack=slack)
            for p, tail in self.shortfalls
        ]
        return found | ({"expected_shortfalls": shortfalls} if shortfalls else {})


def entries(method: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The stored answers of one method to such questions."""
    return [*(method[key] for key in ("mean", "variance") if key in method), *method.get("expected_shortfalls", ())]


def _shortfalls(given: Any, tail: str) -> Iterator[tuple[float, str]]:
    """A level, a table with `p` and `tail`, or a list of either."""
    if isinstance(given, Mapping):
        if "p" not in given or not given.keys() <= SHORTFALL_KEYS:
            raise EvidenceError(
                f'expected a level or a table such as {{ p = 0.025, tail = "lower" }}, not {shown(given)}'
            )
        yield from _shortfalls(given["p"], given.get("tail", tail))
    elif isinstance(given, list | tuple) or np.ndim(given):
        for each in given:
            yield from _shortfalls(each, tail)
    elif given is not None:
        portion = Portion.beyond(given, tail)
        yield (float(1 - portion.share), "upper") if portion.top else (float(portion.share), "lower")
