"""Small beliefs and plausibilities, estimated by subset simulation on the levels."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds
from evidence.core.errors import UnsuitedError
from evidence.core.events import Event, checked
from evidence.core.guard import guarded
from evidence.core.numbers import count, proportion
from evidence.core.progress import Progress
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared
from evidence.sampling.design_points import estimate_near_design_points
from evidence.sampling.designs import settled_seed
from evidence.sampling.draws import MOST_AT_ONCE
from evidence.sampling.estimates import Estimate
from evidence.sampling.evaluation import BELIEF, PLAUSIBILITY, Evaluator, OutOfRunsError
from evidence.sampling.importance import ImportanceSampler, reconciled
from evidence.sampling.subsets import FEWEST, SubsetSimulation

RUNS = 20_000
"""By default. So many put a probability of 1e-6 within a factor of 2."""
FEWEST_RUNS = 100
MOST_RUNS = 10_000_000
_FIRST = 0.1
"""The share of the samples in the first stage."""
_IMPORTANCE = 0.08
"""The share for importance sampling at the start. It also gets what the stages leave."""
_DESIGN_POINTS = 0.06
"""The share for finding design points from its hits, and for sampling around them."""
_FOR_BELIEF = 0.3
"""The share that is kept for the way from the plausibility to the belief, where they differ."""
_PROBES = 4
"""Samples that show how many runs a simulator's range takes."""
_DOUBTFUL = 0.02
"""A smaller share of doubtful hits is lost in the sampling error."""
_ENDS = ("belief", "plausibility")


@dataclass(frozen=True, eq=False, repr=False)
class RareBounds(Bounds):
    """Estimated bounds, with the `seed` that repeats them and the `runs` that they took."""

    seed: int = field(kw_only=True)
    runs: int = field(kw_only=True)


@guarded
def rare_event(
    problem: Stated,
    event: Event,
    *,
    runs: int = RUNS,
    seed: int | None = None,
    confidence: float = 0.95,
    executor: Any = None,
    progress: Progress | None = None,
) -> RareBounds:
    """Estimates of a small belief and plausibility by subset simulation, with a confidence interval for each.

    It assumes what `monte_carlo` does. If no sample meets the event, the upper end is the top of its confidence
    interval, and not 0. The notes say where an interval is unreliable.

    Args:
        problem: A problem, or arithmetic on inputs.
        event: An event, such as `ev.above(5)`.
        runs: The most runs of the model.
        seed: The same seed gives the same answers.
        confidence: The level of each end's confidence interval.
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> found = rare_event(ev.Problem("x", {"x": ev.normal(0, 1)}), ev.above(5), seed=1)
        >>> found.upper_ci[0] < 2.87e-7 < found.upper_ci[1], found.runs <= 20_000
        (True, True)
    """
    case, seed = prepared(problem, executor, progress), settled_seed(seed)
    evaluator = Evaluator(case, checked(event), count(runs, "runs", FEWEST_RUNS, MOST_RUNS))
    level = float(proportion(confidence, "confidence", closed=False))
    if evaluator.budget * evaluator.dimensions > MOST_AT_ONCE:
        raise UnsuitedError(
            f"{evaluator.budget:,} runs of {len(case.inputs):,} inputs are past the limit of {MOST_AT_ONCE:,} levels "
            "held at once; ask for fewer"
        )
    by_part = _estimates(case, evaluator, 1 - level, np.random.default_rng(seed))
    belief, plausibility = (_total([ends[end] for ends in by_part]) for end in (BELIEF, PLAUSIBILITY))
    # Without a hit, 0 would claim that the event is impossible.
    upper = plausibility.value or plausibility.interval[1]
    lower_ci = min(belief.interval[0], upper), min(belief.interval[1], plausibility.interval[1])
    notes = (
        f"Subset simulation with seed {seed}, from {evaluator.runs:,} of at most {evaluator.budget:,} runs.",
        *_cautions(evaluator, belief, plausibility),
        *case.notes,
        *case.copula_notes,
    )
    ends = min(belief.value, upper), upper
    return RareBounds(*ends, "estimate", lower_ci, plausibility.interval, level, notes, seed=seed, runs=evaluator.runs)


def _estimates(case: Case, evaluator: Evaluator, risk: float, rng: np.random.Generator) -> list[list[Estimate]]:
    """Both ends for each interval of the event. Each has its own stages, or the nearest would draw all chains."""
    parts = evaluator.parts
    try:
        if parts and case.model.nominal and not all(case.inputs[name].one_valued for name in case.model.names):
            evaluator(rng.standard_normal((evaluator.dimensions, _PROBES)), parts[0])
        if evaluator.affordable >= FEWEST * len(parts):
            return [_of_part(evaluator, part, len(parts) - done, risk, rng) for done, part in enumerate(parts)]
    except OutOfRunsError:
        pass
    raise UnsuitedError(
        f"{evaluator.budget:,} runs do not pay for the first {FEWEST * len(parts):,} samples; give more runs"
        + ", or declare the model monotone, so that a sample's range takes two" * (not case.model.proved)
    )


def _of_part(
    evaluator: Evaluator, part: Event, parts_left: int, risk: float, rng: np.random.Generator
) -> list[Estimate]:
    """Both ends for one interval, from an equal share of what is left for it and the intervals to come."""
    own, evaluate = evaluator.affordable // parts_left, partial(evaluator, part=part)
    for_others = own * (parts_left - 1)

    def left(kept: float = 0) -> int:
        return evaluator.affordable - for_others - int(kept * own)

    subsets = SubsetSimulation(evaluate, evaluator.dimensions, max(FEWEST, int(_FIRST * own)), risk, rng)
    sampler = ImportanceSampler(evaluate, evaluator.dimensions, risk, rng)
    sampler.draw(min(int(_IMPORTANCE * own), left()))
    distinct = (PLAUSIBILITY, BELIEF) if evaluator.saw_width else (PLAUSIBILITY,)
    by_design_points: dict[int, Estimate | None] = {BELIEF: None}
    for end in distinct:
        size = min(int(_DESIGN_POINTS * own / len(distinct)), left())
        by_design_points[end] = estimate_near_design_points(evaluate, sampler.hits(end), end, size, risk, rng)

    def hint(end: int) -> Estimate | None:
        found = filter(None, (by_design_points[end], sampler.estimate(end)))
        return max(found, key=lambda each: each.interval[0], default=None)

    plausibility = subsets.reach(PLAUSIBILITY, lambda: left(_FOR_BELIEF * evaluator.saw_width), hint(PLAUSIBILITY))
    goes_on = evaluator.saw_width and plausibility.value > 0
    belief = subsets.reach(BELIEF, lambda: left() if goes_on else 0, hint(BELIEF))
    sampler.draw(left())
    if not evaluator.saw_width and belief == plausibility:
        by_design_points[BELIEF] = by_design_points[PLAUSIBILITY]
    ends = enumerate((belief, plausibility))
    return [reconciled(reconciled(found, by_design_points[end]), sampler.estimate(end)) for end, found in ends]


def _total(parts: list[Estimate]) -> Estimate:
    """The sum over the intervals of the event. Adding the limits errs on the wide side."""
    table = np.reshape([(part.value, *part.interval) for part in parts], (-1, 3))
    value, low, high = np.minimum(table.sum(axis=0), 1).tolist()
    doubts = dict.fromkeys(part.doubt for part in parts if part.doubt)
    doubt = "; ".join(doubts) + ", in one interval of the event" * (len(parts) > 1)
    return Estimate(value, (low, high), doubt=doubt if doubts else None)


def _cautions(evaluator: Evaluator, belief: Estimate, plausibility: Estimate) -> list[str]:
    notes = []
    if evaluator.parts and not plausibility.value:
        notes.append(
            "No sample met the event, so the upper end is the top of its confidence interval, and the truth may be "
            "far smaller, or 0. More runs may reach the event."
        )
    elif evaluator.parts and not belief.value:
        notes.append("No sample lay wholly inside the event, so the belief is given as 0, which it may truly be.")
    if belief.doubt and belief.doubt == plausibility.doubt:
        notes.append(f"The confidence interval of each end is unreliable: {belief.doubt}.")
    else:
        doubts = zip(_ENDS, (belief.doubt, plausibility.doubt), strict=True)
        notes += [f"The confidence interval of the {end} is unreliable: {why}." for end, why in doubts if why]
    if evaluator.doubtful > _DOUBTFUL * evaluator.hits:
        notes.append(
            "The search for the model's range was unfinished on some samples, or rounding left it open, so the "
            "estimate may be too wide, and the inner limits of the confidence intervals are unreliable."
        )
    if evaluator.saw_unbounded:
        notes.append("Some samples have no bounded output, as outside the model's domain, and count as [-inf, inf].")
    return notes
