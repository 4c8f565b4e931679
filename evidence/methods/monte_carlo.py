"""Belief and plausibility estimated by sampling the cuts themselves."""

from typing import Any

from evidence.core.guard import guarded
from evidence.core.numbers import count
from evidence.core.progress import Progress
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared
from evidence.results.sampled import Sampled
from evidence.sampling.designs import Design, settled_seed
from evidence.sampling.draws import Draws
from evidence.sampling.sample import MOST_SAMPLES, Sample
from evidence.simulators.blackbox import BlackBox


def default_samples(case: Case, usual: int) -> int:
    """Fewer samples for a model that is slow to run, or whose range must be searched."""
    model = case.model
    if isinstance(model, BlackBox):
        return usual // (1000 if model.optimise else 100 if model.costly else 5)
    return usual // 5 if model.searches else usual


@guarded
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

    Args:
        problem: A problem, or arithmetic on inputs.
        samples: The number of draws. By default 100,000, and fewer for a model that is slow or must be searched.
        seed: The same seed gives the same answers. Without one, the seed that was drawn is in `result.settings`.
        design: "plain", "latin" or "sobol".
        confidence: The level of each end's confidence interval.
        iman_conover: Whether stated rank correlations are put in by re-ordering, and not by a Gaussian copula.
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> problem = ev.Problem("a + b", {"a": ev.interval(0, 0.5), "b": ev.uniform(0, 1)})
        >>> found = ev.monte_carlo(problem, samples=10_000, seed=0).cdf(0.7)
        >>> round(found.lower, 1), round(found.upper, 1), found.guarantee
        (0.2, 0.7, 'estimate')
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
