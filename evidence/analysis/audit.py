"""Is a method's envelope conservative? Neither sampling noise nor slicing may decide the verdict."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds, stacked
from evidence.core.display import html_table
from evidence.core.errors import EvidenceError, listed, shown
from evidence.core.guard import Guarded, guarded
from evidence.core.numbers import Number, finite, proportion, text
from evidence.inputs.base import Input
from evidence.inputs.masks import unmasked
from evidence.proofs.proof import Proof
from evidence.results.discretised import Discretised
from evidence.results.result import Result, Sweep
from evidence.rigorous.exact import Array
from evidence.sampling import confidence as intervals
from evidence.search.curve import MANY

CONSERVATIVE, NOT_CONSERVATIVE, UNDECIDED = "conservative", "not conservative", "undecided"
POINTS = 71
"""The thresholds of an audit. Each more widens a sample's simultaneous band."""
_NOISE = 1e-8
"""Probabilities that differ by less are equal to an audit. It is ten times what the label "exact" allows."""
_WORTH_MENTION = 0.005
"""A smaller excess is within the default accuracy of the reference."""


@dataclass(frozen=True, eq=False)
class ImportedEnvelope:
    """Another tool's bounds on the CDF at some thresholds.

    `samples` is the number of independent draws behind them, if they were sampled, and `rounding` is how far
    printing may have moved each.
    """

    thresholds: Array
    lower: Array
    upper: Array
    samples: int | None = None
    rounding: float = 0.0
    label: str = "the envelope"


@dataclass(frozen=True, eq=False)
class ImportedIntervals:
    """Another tool's output intervals: focal elements, or if `samples` is given, that many independent draws."""

    elements: Input
    samples: int | None = None
    label: str = "the intervals"


@dataclass(frozen=True, eq=False)
class Profile:
    """A candidate at some thresholds: its two ends, and the lowest and highest that each may really be."""

    label: str
    x: Array
    ends: Array
    lowest: Array
    highest: Array


def _counted(label: str, x: Array, ends: Array, samples: int | None, rounding: float, risk: float) -> Profile:
    play = rounding * ((ends > 0) & (ends < 1) | (rounding >= 1e-6))
    lowest, highest = np.maximum(ends - play, 0), np.minimum(ends + play, 1)
    if samples:
        limits = np.vectorize(lambda share: intervals.clopper_pearson(share * samples, samples, risk / ends.size))
        lowest, highest = limits(lowest)[0], limits(highest)[1]
    elif rounding:  # a printed 0 or 1 may have been rounded, which excuses a shortfall but proves no excess
        lowest[1], highest[0] = np.where(ends[1] == 1, 1, lowest[1]), np.where(ends[0] == 0, 0, highest[0])
    return Profile(label, x, ends, lowest, highest)


def profile(candidate: Any, x: Array, risk: float, known: Mapping[float, Bounds]) -> Profile:
    if isinstance(candidate, ImportedEnvelope):
        ends = np.array([candidate.lower, candidate.upper])
        return _counted(candidate.label, candidate.thresholds, ends, candidate.samples, candidate.rounding, risk)
    if isinstance(candidate, Input):
        candidate = ImportedIntervals(candidate)
    if isinstance(candidate, ImportedIntervals):
        return _counted(candidate.label, x, np.array(list(candidate.elements.cdf(x))), candidate.samples, 0.0, risk)
    if not isinstance(candidate, Result):
        raise EvidenceError(
            f"cannot audit {shown(candidate)}; give a result, focal elements, or ev.read_envelope(path)"
        )
    ends = np.array(list(stacked(bounds_at(candidate, x, known), x.shape)), float)
    return Profile(candidate.label, x, ends, *(candidate.band(x, risk) or (ends, ends)))


def bounds_at(result: Result, x: Array, known: Mapping[float, Bounds]) -> list[Bounds]:
    """Bounds at each threshold: those that are `known`, and quick ones elsewhere."""
    others = [each for each in x.tolist() if each not in known]
    found = {**known, **dict(zip(others, result.quick_cdf(others) if others else [], strict=True))}
    return [found[each] for each in x.tolist()]


@dataclass(frozen=True, eq=False)
class Audit(Guarded):
    """A verdict, "conservative", "not conservative" or "undecided", on a candidate at some thresholds.

    `shortfalls` is how far the candidate lies inside values that the reference attains, and `excesses` how far
    it lies outside the reference's bounds. `too_narrow` lists the ranges of thresholds where a shortfall is more
    than noise can explain. `shortfall`, `threshold` and `end` describe the worst.
    """

    candidate: str
    reference: str
    verdict: str
    confidence: float
    thresholds: Array
    shortfalls: Array
    excesses: Array
    too_narrow: list[tuple[float, float]]
    shortfall: float
    threshold: float | None
    end: str | None
    encloses: bool
    """Whether the candidate's own numbers, noise aside, enclose the reference's."""
    _prove: Callable[[], Proof | None] = field(repr=False)

    @property
    def excess(self) -> float:
        """The most by which the candidate is wider than needed."""
        return float(self.excesses.max())

    @cached_property
    def dependence(self) -> Proof | None:
        """Against dependence-free bounds, the proof whose `joint` mass breaks the candidate; otherwise None."""
        return self._prove() if self.verdict == NOT_CONSERVATIVE else None

    def __str__(self) -> str:
        who, bounds = self.candidate[0].upper() + self.candidate[1:], f"the {self.reference} bounds"
        if self.verdict == NOT_CONSERVATIVE:
            ranges = listed((text(a) if a == b else f"{text(a)} to {text(b)}" for a, b in self.too_narrow), 3)
            words = (
                f"{who} is not conservative: it does not enclose {bounds} at thresholds {ranges}. It falls short most "
                f"at {text(self.threshold)}, where its {self.end} bound is {text(self.shortfall, digits=2)} too "
                f"{'high' if self.end == 'lower' else 'low'}."
            )
        elif self.verdict == CONSERVATIVE:
            words = f"{who} is conservative: it encloses {bounds} at all {len(self.thresholds)} thresholds checked."
        elif self.encloses:
            words = f"{who} encloses {bounds} as sampled, but within sampling noise the verdict is undecided."
        else:
            words = f"{who} falls short of {bounds} by no more than noise and slicing explain: undecided."
        widest = text(float(self.thresholds[self.excesses.argmax()]))
        return words + f" It is wider than needed by up to {text(self.excess, digits=2)}, at {widest}." * (
            self.excess >= _WORTH_MENTION
        )

    __repr__ = __str__

    def _repr_html_(self) -> str:
        row = [
            self.candidate,
            self.reference,
            self.verdict,
            text(self.shortfall, digits=2),
            text(self.excess, digits=2),
        ]
        return html_table(["candidate", "reference", "verdict", "shortfall", "excess"], [row], [str(self)])

    def to_dict(self) -> dict[str, Any]:
        keys = ("verdict", "confidence", "too_narrow", "shortfall", "threshold", "end", "excess", "encloses")
        return {key: getattr(self, key) for key in keys} | {"summary": str(self)}


def _ranges(x: Array, chosen: Array) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [(float(x[a]), float(x[b - 1])) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def judge(
    candidate: Profile,
    reference: Discretised,
    confidence: float,
    known: Mapping[float, Bounds],
    look: Callable[[float], Bounds],
    *,
    measure: bool = True,
) -> Audit:
    """`known` are bounds of the reference at some of the candidate's thresholds, and `look` gives closer ones.

    Without `measure`, it is used only where the verdict may turn on it.
    """
    x, inward = candidate.x, np.array([[1.0], [-1.0]])
    bounds = bounds_at(reference, x, known)
    outer = np.array([list(each) for each in bounds], float).T
    # Signed so that more is narrower. Attained values cost as much again, so only suspects get them.
    stated, outer = inward * candidate.ends, inward * outer
    least = np.array([candidate.lowest[0], -candidate.highest[1]])
    most = np.array([candidate.highest[0], -candidate.lowest[1]])
    attained = np.full(outer.shape, np.inf)

    def settle(k: int, found: Bounds) -> None:
        outer[:, k] = np.maximum(outer[:, k], inward[:, 0] * np.array(list(found), float))
        attained[:, k] = np.minimum(attained[:, k], inward[:, 0] * np.array(found.attained, float))

    for k in np.flatnonzero((least > outer + _NOISE).any(axis=0)):
        settle(int(k), bounds[k])
    # Look closely where it matters most: at the worst shortfall, or at the worst doubt if there is none.
    proven = (least - attained > _NOISE).any()
    worst = np.unravel_index(
        np.argmax(np.where(least - attained > _NOISE, stated - attained, -1) if proven else least - outer),
        outer.shape,
    )
    if least[worst] > outer[worst] + _NOISE and (measure or not proven):
        closer = look(x[worst[1]])
        settle(int(worst[1]), closer)
        bounds[worst[1]] = bounds[worst[1]] if proven else closer  # coarse slices give the shorter proof
    narrow = least - attained > _NOISE
    failed = bool(narrow.any()) and reference.case.proved
    safe = bool((most <= outer + _NOISE).all()) and reference.case.proved
    end = ("lower", "upper")[worst[0]]
    return Audit(
        candidate.label,
        reference.label,
        NOT_CONSERVATIVE if failed else CONSERVATIVE if safe else UNDECIDED,
        confidence,
        x,
        np.maximum(stated - attained, 0).max(axis=0),
        np.maximum(outer - stated, 0).sum(axis=0),
        _ranges(x, narrow.any(axis=0)) if failed else [],
        float(stated[worst] - attained[worst]) if failed else 0.0,
        float(x[worst[1]]) if failed else None,
        end if failed else None,
        bool((stated <= outer + _NOISE).all()),
        lambda: getattr(bounds[worst[1]].certificate, end, None),
    )


@guarded
def audit(candidate: Any, reference: Result, thresholds: Any = None, *, confidence: Number = 0.95) -> Audit:
    """Judge a result, focal elements or `ev.read_envelope(path)` against independent or dependence-free bounds.

    "Not conservative" needs the candidate's simultaneous confidence band to miss a value that the reference
    attains, so a sound sampling method is accused at most 1 − `confidence` of the time. Without `thresholds`,
    they are spread over the reference's range.

    Args:
        candidate: A result, focal elements, or another tool's table from `read_envelope`.
        reference: A result of `independent` or `dependence_free`.
        thresholds: Where to compare the two. An envelope is judged at its own.
        confidence: The confidence of a sampled candidate's band.

    Example:
        >>> import evidence as ev
        >>> rise = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> problem = ev.Problem("surge + tide", {"surge": rise, "tide": rise})
        >>> audit(ev.independent(problem), ev.dependence_free(problem), [4.5]).verdict
        'not conservative'
    """
    if not isinstance(reference, Discretised):
        raise EvidenceError(f"the reference must come from independent or dependence_free, not {shown(reference)}")
    if isinstance(candidate, ImportedEnvelope) and thresholds is not None:
        raise EvidenceError("an envelope is judged at its own thresholds, so leave thresholds out")
    level = float(proportion(confidence, "confidence", closed=False))
    x = np.unique([] if thresholds is None else read_thresholds(thresholds))
    own, known = (
        {} if not isinstance(each, Result) else answers_at(each, x.tolist()) for each in (candidate, reference)
    )
    if not len(x) and not isinstance(candidate, ImportedEnvelope):
        with reference.within_time_limit():
            known = reference.sweep(reference.window(), POINTS)
        x = np.array(list(known))
    return judge(profile(candidate, x, 1 - level, own), reference, level, known, reference.cdf)


def answers_at(result: Result, x: Sequence[float]) -> Sweep:
    """Full answers. Under a bounding method each is a question of its own, unless they are many."""
    is_searched = isinstance(result, Discretised) and len(x) <= MANY
    return dict(zip(x, map(result.cdf, x) if is_searched else result.cdf_each(x), strict=True))


def read_thresholds(given: Any) -> list[float]:
    values = np.array(unmasked(given, "the thresholds"), object)
    return [float(finite(each, "a threshold")) for each in values.flat]
