"""The double loop, or second-order Monte Carlo: unknown numbers outside, and probabilities inside."""

from dataclasses import replace
from functools import partial
from typing import Any

from evidence.core.bounds import Bounds
from evidence.core.errors import UnsuitedError
from evidence.core.events import Event
from evidence.core.guard import guarded
from evidence.core.numbers import count
from evidence.core.progress import Progress
from evidence.inputs.families.parametric import is_crisp
from evidence.methods.independent import independent
from evidence.methods.rare_event import RUNS, rare_event
from evidence.problem.case import Case
from evidence.problem.problem import Stated, prepared
from evidence.results.double_loop import DoubleLoop
from evidence.results.sampled import Sampled
from evidence.sampling.designs import Design, settled_seed
from evidence.sampling.draws import MOST_AT_ONCE, Draws
from evidence.sampling.loop.unknowns import Unknowns
from evidence.sampling.sample import MOST_SAMPLES
from evidence.simulators.blackbox import BlackBox

LOOP_SETTINGS = ("samples", "seed", "confidence")
_USUAL = 2**18
"""Samples for a formula, which give three digits of a probability with a few inputs."""
_FEWEST = 2**13
"""So many still give two digits, however many inputs there are."""
_LEVELS = 2**22
"""With many inputs there are fewer samples, so as to keep to about this many levels."""
_FEWEST_HITS = 10
"""A probability that rests on fewer hits is too rare to count."""
_SMALL = 1e-3
"""Below this a probability is read for its leading digit, so it needs more hits."""
_FEW_HITS = 100
"""So many give that digit to 10%."""
_FEW_INPUTS = 4
"""With this few random inputs, proved bounds on a rare event come quickly."""
_TIGHT = 0.1
"""Such bounds serve as the estimate if they are within this share of it."""
_QUICK_STEPS = 2
"""The steps of the search that may rule an event out."""
_TOO_RARE = (
    "Few samples or none fell on one side of the event, so the double loop may have missed the worst values, and a "
    "0 or 1 is only as sure as its confidence interval. Take more samples, or bound it with ev.independent."
)
_IN_THE_TAIL = (
    "An end of the double loop is too near 0 or 1 for its sample. It was {} at the values found, and the search for "
    "those is less sure so far out."
)


@guarded
def parametric(
    problem: Stated,
    *,
    samples: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    executor: Any = None,
    progress: Progress | None = None,
) -> DoubleLoop:
    """The double loop: the least and the greatest answer if each interval and interval parameter is one fixed number.

    Those numbers are searched for each question, and the rest is sampled as `monte_carlo` would. The answers are
    estimates, and have the values at each end in `lower_parameters` and `upper_parameters`. They are narrower than
    those of `independent`, which allows any distribution inside a p-box. Other imprecise inputs stay random sets.

    Args:
        problem: A problem, or arithmetic on inputs.
        samples: The size of the inner loop's Sobol sample, at least 32.
        seed: The same seed gives the same answers.
        confidence: The level of each end's confidence interval, which covers the sampling and not the search.
        executor: Where a black box is run.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> x = ev.normal([-1, 1], 1)
        >>> found = ev.parametric(x**2, seed=0).cdf(1)
        >>> round(found.lower, 3), round(found.upper, 3), abs(found.lower_parameters["x1.mean"])
        (0.477, 0.683, 1.0)
    """
    case, seed = prepared(problem, executor, progress), settled_seed(seed)
    design, unknowns = Design.of(case, "sobol", None), Unknowns(case)
    size = _default_samples(unknowns) if samples is None else count(samples, "samples", most=MOST_SAMPLES)
    settings = {"samples": size, "seed": seed, "confidence": confidence}
    return DoubleLoop(unknowns, Draws(case, design, seed, (size,)), settings, partial(_probability, unknowns, seed))


def _default_samples(unknowns: Unknowns) -> int:
    """Powers of two, which suit Sobol's sequence. A range that must be searched for each sample allows fewer."""
    model = unknowns.case.model
    if isinstance(model, BlackBox):
        if model.optimise and unknowns.kept:
            return 2**6
        return 2**12 if model.runner.simulator.vectorised else 2**10
    if _is_slow(unknowns):
        return _FEWEST
    affordable: int = 2 ** ((_LEVELS // max(1, len(model.names))).bit_length() - 1)
    return min(max(affordable, _FEWEST), _USUAL)


def _is_slow(unknowns: Unknowns) -> bool:
    """Whether each sample takes a simulator's run, or a search for the formula's range."""
    model = unknowns.case.model
    return model.nominal or (model.searches and bool(unknowns.kept))


def _probability(unknowns: Unknowns, seed: int, sampled: Sampled, event: Event, end: int) -> Bounds:
    """The probability at fixed values. If the wanted `end` is too near 0 or 1 to count, it gets a closer look."""
    found, case = sampled.probability(event), sampled.case
    opposite = found[end] > 0.5
    share, rare, rare_end = (1 - found[end], ~event, 1 - end) if opposite else (found[end], event, end)
    hits = share * sampled.samples
    if hits >= _FEW_HITS or (share >= _SMALL and hits >= _FEWEST_HITS):
        return found
    # A least probability of 0 needs only these values to rule the event out. A greatest needs all values to.
    if not _can_happen(unknowns.case if rare_end else case, rare):
        return found
    closer = None if case.model.nominal else _bounded(sampled, rare, rare_end)
    if closer is None and not _is_slow(unknowns):
        closer = _by_subsets(sampled, rare, rare_end, seed)
    if closer is None:
        return replace(found, notes=(*found.notes, _TOO_RARE))
    return _opposite(closer) if opposite else closer


def _can_happen(case: Case, event: Event) -> bool:
    supports = {name: case.inputs[name].support for name in case.model.names}
    return case.model.may_meet(supports, event, _QUICK_STEPS) is not False


def _bounded(sampled: Sampled, event: Event, end: int) -> Bounds | None:
    """The middle of each proved end and its attained value, if the wanted two lie close together."""
    case = sampled.case
    if sum(not is_crisp(case.inputs[name]) for name in case.model.names) > _FEW_INPUTS:
        return None
    try:
        proved = independent(sampled.problem).probability(event)
    except UnsuitedError:
        return None
    if proved.attained is None:
        return None
    brackets = (proved.lower, proved.attained[0]), (proved.attained[1], proved.upper)
    low, high = brackets[end]
    if high - low > _TIGHT * high:
        return None
    lower, upper = (sum(bracket) / 2 for bracket in brackets)
    return Bounds(lower, upper, "estimate", *brackets, 1 - sampled.risk, (_IN_THE_TAIL.format("bounded"),))


def _by_subsets(sampled: Sampled, event: Event, end: int, seed: int) -> Bounds | None:
    """None if subset simulation does not reach the event either."""
    runs = min(max(RUNS, min(sampled.samples, _USUAL) // 4), MOST_AT_ONCE // (4 * len(sampled.case.inputs)))
    found = rare_event(sampled.problem, event, runs=runs, seed=seed, confidence=1 - sampled.risk)
    interval = (found.lower_ci, found.upper_ci)[end]
    if interval is None or not interval[0] > 0:
        return None
    doubts = (note for note in found.notes if "unreliable" in note)
    return replace(found, notes=(_IN_THE_TAIL.format("estimated by subset simulation"), *doubts))


def _opposite(found: Bounds) -> Bounds:
    assert found.lower_ci is not None and found.upper_ci is not None
    lower_ci, upper_ci = ((1 - high, 1 - low) for low, high in (found.upper_ci, found.lower_ci))
    return replace(found, lower=1 - found.upper, upper=1 - found.lower, lower_ci=lower_ci, upper_ci=upper_ci)
