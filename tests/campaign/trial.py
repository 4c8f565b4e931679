"""One seeded problem put to the product, and each label of its answers held against the oracle."""

import math
import warnings
from contextlib import nullcontext, suppress
from fractions import Fraction
from unittest import mock

import numpy as np
from drawn_problems import NEAR, draw_event, draw_thresholds, draw_trial, has_far_scales
from settings import budget

import evidence as ev
from evidence.engines.sliced import SlicedEngine
from evidence.inputs.tails import Stated
from evidence.search.engines import ENGINES

SHIPPED = 10
"""One seed in this many runs with the settings that a user gets, and with nothing patched."""
CURVES = 11
"""One seed in this many asks at many thresholds. It is prime to `SHIPPED`, so that the two also meet."""
WITHOUT_SLICES = tuple(engine for engine in ENGINES if not issubclass(engine, SlicedEngine))
"""Slices settle most small problems at once, so a third of the problems go to the other engines alone."""
LAW_OF_INDEPENDENCE = 0.002
"""Independent bounds lie inside the dependence-free ones up to this, which is the default accuracy."""


def result_of(trial):
    if trial.without_slices:
        with suppress(ev.EvidenceError), mock.patch("evidence.search.search.ENGINES", WITHOUT_SLICES):
            return trial.method(trial.problem, tol=1e-4)
    return trial.method(trial.problem, **trial.options)


def forget_stated_moments(problem):
    """The oracle knows only the cuts of an imprecise input. `tail_trial.py` keeps its moments."""
    for value in problem.inputs.values():
        if not value.one_valued:
            value.stated = Stated()


def require(condition, what, *values):
    assert condition, f"{what}: {', '.join(map(str, values))}"


def in_units(value, unit):
    """A value of the product as the oracle would have it. Neither the unit nor the quotient need be a float."""
    require(value == value, "a value is not a number", value)
    if abs(value) == math.inf:
        return value
    quotient = Fraction(value) / unit
    return float(quotient) if abs(quotient) < 1e308 else math.inf if quotient > 0 else -math.inf


def check_ends(bounds, lower, upper, near, unit=1):
    """`lower` and `upper` bracket the true ends, which must lie between the bounds and the attained values."""
    low, high = (in_units(end, unit) for end in bounds)
    require(bounds.guarantee in ("exact", "enclosure"), "a proved problem gave an estimate", bounds)
    require(low <= high, "the bounds are reversed", bounds)
    require(low <= lower[1] + near and high >= upper[0] - near, "a bound is false", (low, high), lower, upper)
    if bounds.attained is not None:
        first, second = (in_units(end, unit) for end in bounds.attained)
        what = f"the attained values of an {bounds.guarantee} are false"
        require(first >= lower[0] - near and second <= upper[1] + near, what, (first, second), lower, upper)
        slack = in_units(bounds.slack, unit)
        require(max(lower[0] - low, high - upper[1]) <= slack + near, "the slack is false", slack, lower, upper)


def true_belief(trial, outside):
    against = trial.oracle.plausibility(outside)
    return 1 - against[1], 1 - against[0]


def true_probability(trial, inside, outside):
    return true_belief(trial, outside), trial.oracle.plausibility(inside)


def half_lines(trial, limit):
    """The outputs that are at most a limit, and the others."""
    x = float(limit) if trial.oracle.play else limit
    return [(-math.inf, True, x, True)], [(x, False, math.inf, True)]


def true_cdf(trial, limit):
    return true_probability(trial, *half_lines(trial, limit))


def ask_probability(trial):
    event, *sides = draw_event(trial)
    bounds = result_of(trial).probability(event)
    check_ends(bounds, *true_probability(trial, *sides), trial.doubt)


def ask_many(trial):
    """Envelopes hold at every threshold, so one answer is checked at several."""
    result, limits = result_of(trial), sorted({trial.threshold() for _ in range(40)})
    if trial.rng.random() < 0.6 and result.settings["tol"] is None:
        found = result.cdf_each([limit * trial.unit for limit in limits])
    else:
        found = result.quick_cdf([float(limit * trial.unit) for limit in limits])
        limits = [Fraction(repr(float(limit * trial.unit))) / trial.unit for limit in limits]
    for k in trial.rng.permutation(len(limits))[:4]:
        check_ends(found[k], *true_cdf(trial, limits[k]), trial.doubt)


def entry(curve, k):
    """The bounds at one threshold of an array."""

    def attained():
        return curve.attained and tuple(end[k] for end in curve.attained)

    return ev.Bounds(curve.lower[k], curve.upper[k], curve.guarantee, _attain=attained)


def draw_law(trial):
    """A law, a result that it calls the narrower, one that it calls the wider, and the leeway that it allows."""
    problem, toss = trial.problem, trial.rng.random()
    if trial.free and problem.dependence and toss < 0.8:
        unstated = ev.Problem(trial.text, problem.inputs)
        return "a statement widens", ev.dependence_free(problem), ev.dependence_free(unstated), 0
    if not trial.free and toss < 0.4:
        return "independence widens", ev.independent(problem), ev.dependence_free(problem), LAW_OF_INDEPENDENCE
    options = [{"tol": 0.2}, {"tol": 0.01}, {"rtol": 0.3}][trial.rng.integers(3)]
    return f"{options} widens", trial.method(problem, **options), trial.method(problem), 0


def ask_curve(trial):
    """So many thresholds share their work, and the three laws must hold for them as for one."""
    limits = draw_thresholds(trial)
    law, *results, leeway = draw_law(trial)
    narrow, wide = (result.cdf([limit * trial.unit for limit in limits]) for result in results)
    for k in trial.rng.permutation(len(limits))[:4]:
        check_ends(entry(narrow, k), *true_cdf(trial, limits[k]), trial.doubt)
    excess = np.maximum(wide.lower - narrow.lower, narrow.upper - wide.upper)
    k = excess.argmax()
    where = f"by {excess[k]:.3g} at threshold {k} of {len(limits)}"
    require(excess[k] <= leeway, law, where, entry(narrow, k), entry(wide, k))


def ask_certificate(trial):
    event, *sides = draw_event(trial)
    bounds = result_of(trial).probability(event)
    check_ends(bounds, *true_probability(trial, *sides), trial.doubt)
    require(not trial.free or bounds.certificate is None or bounds.certificate.verify(), "no valid certificate", event)


def check_quantile(trial, bounds, p):
    """A value is at most a quantile if the CDF is short of p just below it, and at least it if p is reached there."""
    for end, sign in enumerate((-1, 1)):
        for value, side in [(bounds[end], sign), *([(bounds.attained[end], -sign)] if bounds.attained else [])]:
            value = in_units(value, trial.unit)
            if math.isinf(value) and value * side > 0:
                continue
            x = value + side * NEAR * (abs(value) + trial.oracle.size) if math.isfinite(value) else value
            below, above = half_lines(trial, x)
            cdf = true_belief(trial, above) if end else trial.oracle.plausibility(below)
            holds = cdf[1] >= p - trial.doubt if side > 0 else cdf[0] <= p + trial.doubt
            require(holds, f"a quantile's {'bound' if side == sign else 'attained value'} is false", p, end, value, cdf)


def ask_quantile(trial):
    p = float(trial.rng.choice([0.0013, 0.0537, 0.3137, 0.5137, 0.9537, 0.9987]))
    check_quantile(trial, result_of(trial).quantile(p), p)


def ask_mean(trial):
    least, upper = trial.oracle.greatest_mean(-1), trial.oracle.greatest_mean(1)
    near = 10 * trial.doubt * trial.oracle.size
    check_ends(result_of(trial).mean(), (-least[1], -least[0]), upper, near, trial.unit)


def ask_shortfall(trial):
    p, top = float(trial.rng.choice([0.1, 0.5, 0.8, 0.95])), trial.rng.random() < 0.6
    share = 1 - p if top else p
    least, upper = (trial.oracle.greatest_shortfall(sign, share, top == (sign > 0)) for sign in (-1, 1))
    bounds = result_of(trial).expected_shortfall(p, "upper" if top else "lower")
    check_ends(bounds, (-least[1], -least[0]), upper, 10 * trial.doubt * trial.oracle.size / share, trial.unit)


def ask_variance(trial):
    bounds, near = result_of(trial).variance(), 10 * trial.doubt * trial.oracle.size**2
    low, high = (in_units(end, trial.unit**2) for end in bounds)
    for least, most in trial.oracle.variances():
        require(low <= most + near and high >= least - near, "the variance is false", (low, high), (least, most))


def ask_as_input(trial):
    """A result that is passed on must still hold the truth, and be exact only if it is."""
    passed, limit = result_of(trial).to_input(int(trial.rng.choice([7, 200]))), trial.threshold()
    check_ends(passed.cdf(limit * trial.unit), *true_cdf(trial, limit), trial.doubt)
    check_quantile(trial, passed.quantile(0.9537), 0.9537)


def ask_sample(trial):
    if trial.free:
        return ask_probability(trial)
    event, *sides = draw_event(trial)
    bounds = ev.monte_carlo(trial.problem, samples=1000, seed=0, confidence=1 - 1e-7).probability(event)
    for (low, high), truth in zip((bounds.lower_ci, bounds.upper_ci), true_probability(trial, *sides), strict=True):
        require(low <= truth[1] + trial.doubt and high >= truth[0] - trial.doubt, "an interval misses", bounds, truth)
    return None


QUESTIONS = (
    *[ask_probability] * 5,
    ask_certificate,
    ask_many,
    ask_quantile,
    ask_quantile,
    ask_mean,
    ask_variance,
    ask_shortfall,
    ask_shortfall,
    ask_as_input,
    ask_sample,
)


def settings_for(seed):
    return nullcontext() if seed % SHIPPED == 0 else budget(small=True)


def run(seed):
    """Check one problem."""
    with warnings.catch_warnings(), settings_for(seed):
        warnings.simplefilter("ignore", ev.EvidenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            trial = draw_trial(seed)
        except ev.EvidenceError as error:
            # An input that is a fixed number is folded into the constants, whose limit the manual states.
            if has_far_scales(seed) and "a constant is past the limit" in str(error):
                return
            raise
        forget_stated_moments(trial.problem)
        question = ask_curve if seed % CURVES == 0 else QUESTIONS[trial.rng.integers(len(QUESTIONS))]
        trial.without_slices = seed % 3 == 0 and seed % SHIPPED > 0 and question not in (ask_variance, ask_as_input)
        try:
            question(trial)
        except Exception as error:
            inputs = "".join(f"\n{name} = {value!r}" for name, value in trial.problem.inputs.items())
            asked = f"{question.__name__}, {trial.method.__name__}, {trial.options}"
            error.add_note(f"{asked}\n{trial.text}{inputs}\n{list(map(str, trial.problem.dependence))}")
            raise
