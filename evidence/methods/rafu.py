"""RaFu (Chojnacki, Baccou and Destercke): say what is wanted first, and run the model only as often as that needs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds, pair_text
from evidence.core.display import html_table, text_table
from evidence.core.errors import EvidenceError, one_of
from evidence.core.guard import Guarded, guarded
from evidence.core.numbers import Number, count, positive, proportion
from evidence.core.progress import Progress
from evidence.inputs.masks import unmasked
from evidence.methods.hybrid import possibilistic
from evidence.methods.monte_carlo import default_samples
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared
from evidence.results.sampled import Sampled
from evidence.sampling import confidence as intervals
from evidence.sampling.designs import Design, settled_seed
from evidence.sampling.draws import Draws
from evidence.sampling.means import UNRELIABLE
from evidence.sampling.sample import MOST_SAMPLES, Sample, Spare

QUANTITIES = ("quantile", "probability", "cdf", "mean", "variance")
Alpha = float | str
_FIRST_LOOK = 256
"""The first size of a sample that is doubled until its intervals are narrow enough."""


@dataclass(frozen=True)
class Rafu(Guarded):
    """What was asked for, by treatment of α, with the accuracy reached and its cost."""

    quantity: str
    by_alpha: Mapping[Alpha, Bounds]
    results: Mapping[Alpha, Sampled]
    """The samples behind each answer, which take further questions."""
    samples: int
    evaluations: int
    """How many times the model's range on a box was computed."""
    confidence: float
    width: float | None
    """The widest confidence interval of any end; for a whole CDF, the height of the band."""
    met: bool
    """Whether the accuracy asked for was reached within the budget."""
    thresholds: Any = None
    """For a whole CDF, where the bounds are given."""

    @property
    def bounds(self) -> Bounds:
        """The answer, if there is one treatment of α."""
        if len(self.by_alpha) > 1:
            raise EvidenceError(
                f"there is an answer for each α; choose one, as in by_alpha[{next(iter(self.by_alpha))}]"
            )
        return next(iter(self.by_alpha.values()))

    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows = [
            [str(a), f"at {len(b.lower)} thresholds" if np.ndim(b.lower) else pair_text(*b)]
            for a, b in self.by_alpha.items()
        ]
        width = "" if self.width is None else f", intervals at most {self.width:.3g} wide"
        cost = f"{self.samples:,} samples, {self.evaluations:,} evaluations, confidence {self.confidence:.4g}{width}."
        notes = dict.fromkeys(note for bounds in self.by_alpha.values() for note in bounds.notes)
        return (
            ["α", f"{self.quantity} (estimate)"],
            rows,
            [cost, *["The budget ran out first."] * (not self.met), *notes],
        )

    def __repr__(self) -> str:
        header, rows, notes = self.table()
        return "\n".join([text_table(header, rows), *notes])

    def _repr_html_(self) -> str:
        return html_table(*self.table())


class _Sampling:
    """Draws that grow on request. Earlier ones are kept, and a simulator's runs with them."""

    def __init__(self, case: Case, alphas: Sequence[Alpha], design: Design, seed: int) -> None:
        self.case, self.alphas, self.design, self.seed = case, alphas, design, seed
        self._fuzzy = [name for name, value in case.inputs.items() if value.fuzzy]
        self._names = self._fuzzy if alphas == ["independent"] else possibilistic(case)
        self._draws = Draws(case, design, seed, (), spare=1 + len(self._fuzzy))
        self._samples: dict[Alpha, Sample] = {}

    def grown(self, size: int, confidence: float) -> dict[Alpha, Sampled]:
        self._draws, found = replace(self._draws, sizes=(*self._draws.sizes, size - self._draws.size)), {}
        for alpha in self.alphas:
            given: dict[str, Any] = dict.fromkeys(self._names, Spare(0) if alpha == "shared" else alpha)
            if alpha == "independent":
                given = {name: Spare(row) for row, name in enumerate(self._fuzzy, 1)}
            sample = self._samples[alpha] = Sample(self.case, self._draws, given, self._samples.get(alpha))
            settings = {"samples": size, "seed": self.seed, "alpha": alpha, "confidence": confidence}
            found[alpha] = Sampled(self.case, "rafu", f"RaFu, α {alpha}", settings, [sample], self.design.groups(size))
        return found

    def outcome(
        self, quantity: str, bounds: dict[Alpha, Bounds], results: dict[Alpha, Sampled], **accuracy: Any
    ) -> Rafu:
        size = self._draws.size
        return Rafu(quantity, bounds, results, size, size * len(self.alphas), **accuracy)


def _alphas(alpha: Any) -> list[Alpha]:
    if isinstance(alpha, str):
        return [one_of(alpha, ("shared", "independent"), "treatment of alpha")]
    levels = list(
        dict.fromkeys(float(proportion(each, "alpha")) for each in np.ravel(np.array(unmasked(alpha, "alpha"), object)))
    )
    if not levels:
        raise EvidenceError("the list of alphas is empty")
    return [*levels]


def _by_order(study: _Sampling, p: Fraction, confidence: Number | None, most: int | None, order: int) -> Rafu:
    """Wilks' bound: an order statistic that lies beyond the quantile, on the side of the nearer tail."""
    tail = max(p, 1 - p)
    needed = (
        most
        if confidence is None and most
        else intervals.wilks(tail, 0.95 if confidence is None else confidence, order)
    )
    size = min(needed, most or needed)
    if size < order or size > MOST_SAMPLES:
        raise EvidenceError(
            f"this takes {max(size, order):,} samples, past the budget or the limit of {MOST_SAMPLES:,}"
        )
    reached = intervals.order_confidence(size, tail, order)
    results, bounds = study.grown(size, 0.95), {}
    side = "above" if p >= 0.5 else "below"
    for alpha, result in results.items():
        lower, upper = (result.tidy(values[-order if p >= 0.5 else order - 1]) for values, _ in result.ordered)
        ends = [(-math.inf, end) if p >= 0.5 else (end, math.inf) for end in (lower, upper)]
        note = f"Each end bounds its {float(p):g} quantile from {side}, with confidence {reached:.4g}."
        bounds[alpha] = Bounds(lower, upper, "estimate", ends[0], ends[1], reached, (note,))
    return study.outcome("quantile", bounds, results, confidence=reached, width=None, met=size == needed)


def _whole_cdf(study: _Sampling, confidence: Number | None, width: float | None, most: int | None) -> Rafu:
    """The band of Dvoretzky, Kiefer and Wolfowitz, whose size is known beforehand."""
    risk = 1 - float(0.95 if confidence is None else proportion(confidence, "confidence", closed=False))
    needed = math.ceil(2 * math.log(2 / risk) / width**2) if width else most or default_samples(study.case, 10_000)
    size = count(most if most and confidence is None else min(needed, most or needed), "samples", most=MOST_SAMPLES)
    if width and most and confidence is None:
        risk = min(1 - 1e-9, max(1e-15, 2 * math.exp(-size * width**2 / 2)))
    half, results, bounds = intervals.band(size, risk), study.grown(size, 1 - risk), {}
    x = results[min(results)].envelope()[0]
    for alpha, result in results.items():
        found = result.cdf(x)
        lower, upper = ((np.maximum(end - half, 0), np.minimum(end + half, 1)) for end in found)
        bounds[alpha] = replace(found, lower_ci=lower, upper_ci=upper)
    met = width is None or 2 * half <= width * (1 + 1e-9)
    return study.outcome("cdf", bounds, results, confidence=1 - risk, width=2 * half, met=met, thresholds=x)


def _sequential(study: _Sampling, quantity: str, at: Any, confidence: float, width: float | None, most: int) -> Rafu:
    """Double the sample until the intervals are narrow enough.

    The risk is shared out between all the looks that could be taken, so the last interval covers whenever it stops.
    """
    looks = sorted({min(most, _FIRST_LOOK * 2**k) for k in range(40)}) if width else [most]
    if len(looks) > 1 and not study.design.independent:
        raise EvidenceError(
            "sampling until a width is reached needs independent draws; use design='plain', or only a budget"
        )
    for size in looks:
        results = study.grown(size, 1 - (1 - confidence) / len(looks))
        arguments = [] if at is None else [at]
        asked = "cdf" if quantity == "probability" and not hasattr(at, "parts") else quantity
        bounds = {a: replace(getattr(r, asked)(*arguments), confidence=confidence) for a, r in results.items()}
        reached = max(ci[1] - ci[0] for b in bounds.values() for ci in (b.lower_ci, b.upper_ci))
        # A sample that has not yet met a rare, large output gives a narrow interval and a wrong one.
        met = not width or (reached <= width and not any(UNRELIABLE in b.notes for b in bounds.values()))
        if met:
            break
    return study.outcome(quantity, bounds, results, confidence=confidence, width=reached, met=met)


@guarded
def rafu(
    problem: Stated,
    quantity: str,
    at: Any = None,
    *,
    alpha: Number | Sequence[Number] = "shared",
    confidence: Number | None = None,
    width: float | None = None,
    budget: int | None = None,
    order: int = 1,
    seed: int | None = None,
    design: str = "plain",
    iman_conover: bool | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Rafu:
    """One quantity, to a stated accuracy, from the fewest model evaluations.

    A quantile with no `width` is Wilks' bound: a `confidence` sets the number of samples, and a `budget` sets the
    confidence.

    Args:
        problem: A problem, or arithmetic on inputs.
        quantity: "quantile", "probability", "cdf", "mean" or "variance".
        at: The level of a quantile, or the threshold or event of a probability.
        alpha: A number, a list, "shared" (one random α a sample, which gives the hybrid average) or "independent" (one
            for each input, which gives random-set independence).
        confidence: The confidence that is wanted.
        width: Sample on until the confidence intervals are this narrow, or the budget is spent.
        budget: The most evaluations of the model.
        order: Which order statistic Wilks' bound takes; 1 is the most extreme.
        seed: The same seed gives the same answers.
        design: As in `monte_carlo`. Quantiles and the whole CDF need "plain".
        iman_conover: As in `monte_carlo`.
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> problem = ev.Problem("a + b", {"a": ev.possibility(0, 1, 2), "b": ev.uniform(0, 1)})
        >>> found = ev.rafu(problem, "quantile", 0.95, alpha=[0, 1], confidence=0.95, seed=0)
        >>> found.samples, found.evaluations
        (59, 118)
    """
    case, quantity = prepared(problem, executor, progress), one_of(quantity, QUANTITIES, "quantity")
    if (at is None) == (quantity in ("quantile", "probability")) or np.ndim(at):
        raise EvidenceError(
            "a quantile needs `at` one level and a probability `at` one threshold or event; others take none"
        )
    study = _Sampling(case, _alphas(alpha), Design.of(case, design, iman_conover), settled_seed(seed))
    most = None if budget is None else count(budget, "budget", len(study.alphas), MOST_SAMPLES) // len(study.alphas)
    width = None if width is None else positive(width, "width")
    if quantity in ("quantile", "cdf") and not study.design.independent:
        raise EvidenceError(
            "order statistics need independent draws, which a Latin hypercube, a Sobol sequence or a re-ordered "
            "sample is not; use design='plain' without iman_conover"
        )
    if quantity == "quantile" and width is None:
        return _by_order(study, proportion(at, "the quantile", closed=False), confidence, most, count(order, "order"))
    if order != 1:
        raise EvidenceError("order belongs to Wilks' bound, which is a quantile with no width")
    if quantity == "cdf":
        return _whole_cdf(study, confidence, width, most)
    level = float(0.95 if confidence is None else proportion(confidence, "confidence", closed=False))
    return _sequential(study, quantity, at, level, width, most or default_samples(case, 1_000_000 if width else 10_000))
