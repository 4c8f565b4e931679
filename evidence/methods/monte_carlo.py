"""Belief and plausibility estimated by sampling the cuts themselves."""

from typing import Any

from evidence.core.numbers import count
from evidence.core.progress import Progress
from evidence.models.blackbox import BlackBox
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared
from evidence.results.sampled import Sampled
from evidence.sampling.designs import Design, settled_seed
from evidence.sampling.draws import Draws
from evidence.sampling.sample import MOST_SAMPLES, Sample


def default_samples(case: Case, usual: int) -> int:
    """Fewer samples for a model that is slow to run, or whose range must be searched."""
    model = case.model
    if isinstance(model, BlackBox):
        return usual // (1000 if model.optimise else 100 if model.costly else 5)
    return usual // 5 if model.searches else usual


def monte_carlo(
    problem: Stated,
    *,
    samples: int | None = None,
    seed: int | None = None,
    design: str = "plain",
    confidence: float = 0.95,
    iman_conover: bool | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Sampled:
    """Estimates of what `independent` bounds, with no slicing, and a confidence interval for each end.

    `design` is "plain", "latin" or "sobol". Stated rank correlations are put in by a Gaussian copula, or with
    `iman_conover` by re-ordering. The same `seed` gives the same answer.
    """
    case = prepared(problem, executor, progress)
    size = default_samples(case, 100_000) if samples is None else count(samples, "samples", most=MOST_SAMPLES)
    plan, seed = Design.of(case, design, iman_conover), settled_seed(seed)
    settings = {
        "samples": size,
        "seed": seed,
        "design": design,
        "confidence": confidence,
        "iman_conover": iman_conover,
    }
    sample = Sample(case, Draws(case, plan, seed, (size,)))
    return Sampled(case, "monte_carlo", "Monte Carlo", settings, [sample], plan.groups(size))
