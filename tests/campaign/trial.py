"""One seeded problem put to the product, and each label of its answers held against the oracle.

`python tests/campaign/trial.py FIRST LAST` runs the seeds from FIRST up to LAST and lists those that fail.
"""

import math
import sys
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from unittest import mock

import numpy as np
from drawn_formulas import draw_formula
from drawn_inputs import FINITE, KINDS
from oracle import QUADRANT_SIGNS, Oracle
from settings import budget

import evidence as ev
from evidence.engines.sliced import SlicedEngine
from evidence.inputs.base import Input
from evidence.inputs.tails import Stated
from evidence.search.engines import ENGINES

FULL_SIZE = 49
"""One problem in this many starts from the slices that a user gets."""
WITHOUT_SLICES = tuple(engine for engine in ENGINES if not issubclass(engine, SlicedEngine))
"""Slices settle most small problems at once, so a third of the problems go to the other engines alone."""
STATEMENTS = (
    *({kind: None} for kind in ("independent", "perfect", "opposite")),
    *({"gaussian": None, "correlation": value} for value in (-0.7, 0.9)),
    *({kind: None, "theta": theta} for kind, theta in (("clayton", 2), ("gumbel", 1.5), ("frank", 4), ("frank", -3))),
    {"rank_correlation": None, "value": 0.5},
)
ONLY_FREE = ({"positive_quadrant": None}, {"rank_correlation": None, "value": [-0.6, -0.1]}) * 2
ONLY_FREE += ({"negative_quadrant": None}, {"positive_quadrant": None}, {"negative_quadrant": None})
NEAR = 2e-8
"""What "exact" promises, and the accuracy of the oracle's own LP."""


@dataclass
class Trial:
    rng: np.random.Generator
    problem: ev.Problem
    oracle: Oracle
    unit: Fraction
    """The product's output is the oracle's times this."""
    continuous: bool
    free: bool
    options: dict
    doubt: float
    """How far the oracle's own inputs may be off, in probability."""
    without_slices: bool = False

    def result(self):
        method = ev.dependence_free if self.free else ev.independent
        if self.without_slices:
            with suppress(ev.EvidenceError), mock.patch("evidence.search.search.ENGINES", WITHOUT_SLICES):
                return method(self.problem, tol=1e-4)
        return method(self.problem, **self.options)

    def threshold(self):
        """An end of some image, which makes a tie, or a value near one."""
        cell = self.rng.choice(len(self.oracle.masses), p=self.oracle.masses / self.oracle.masses.sum())
        value = self.oracle.ends[self.rng.choice([0, 3])][cell]
        tie = not self.oracle.play and self.rng.random() < 0.7
        return Fraction(value) if tie else Fraction(f"{float(value) + self.rng.normal(0, 0.02) * self.oracle.size:.4g}")


def cuts_alone(value):
    """The oracle knows only cuts, so an imprecise input forgets its stated moments. `tail_trial.py` keeps them."""
    if isinstance(value, Input) and not value.one_valued:
        value.stated = Stated()
    return value


def draw_trial(seed):
    rng = np.random.default_rng(seed)
    count, family = rng.choice([1, 2, 2, 2, 3, 3, 3, 4, 5]), FINITE if rng.random() < 0.3 else KINDS
    # The first input takes the kinds in turn, so that a short run meets them all.
    kinds = [KINDS[seed % len(KINDS)], *(family[i] for i in rng.integers(len(family), size=count - 1))]
    inputs, exponents = {}, {}
    for name, kind in zip("abcdf", kinds, strict=False):
        exponent = int(rng.integers(-12, 13)) * (rng.random() < 0.4)
        inputs[name] = kind(rng, lambda x, exponent=exponent: float(x * Fraction(10) ** exponent))
        exponents[name] = exponent * inputs[name].scaled
    drawn, free = list(inputs.values()), rng.random() < 0.5
    fractions = all(x.finite for x in drawn) and math.prod(len(x.pieces) for x in drawn) <= 150 and rng.random() < 0.8
    formula, exponent = draw_formula(rng, exponents, fractions), int(rng.integers(-12, 13)) * (rng.random() < 0.4)
    statement = None
    if count > 1 and drawn[0].ordered and drawn[1].ordered and rng.random() < 0.4:
        choices = STATEMENTS + ONLY_FREE * free
        statement = {key: value or ["a", "b"] for key, value in choices[rng.integers(len(choices))].items()}
        if (kind := next(iter(statement))) in QUADRANT_SIGNS and count > 2 and drawn[2].ordered and rng.random() < 0.7:
            statement = {kind: ["a", "b", "c"]}
    text = f"1e{exponent}*({formula.term.text})" if exponent else formula.term.text
    problem = ev.Problem(
        text, {name: cuts_alone(x.stated) for name, x in inputs.items()}, [statement] if statement else None
    )
    options = [{}, {}, {}, {}, {"n": int(rng.integers(2, 9))}, {"tol": 1e-4}][rng.integers(6)]
    names = [kind.__name__ for kind in kinds]
    if fractions and not statement and count <= 3 and "scipy_discrete" not in names and rng.random() < 0.25:
        options = {"exact": True}
    oracle = Oracle(formula, drawn, statement, free, fractions, rng)
    doubt = NEAR + 1e-4 * names.count("fuzzy_parameter")
    return Trial(rng, problem, oracle, Fraction(10) ** exponent, formula.continuous, free, options, doubt)


def require(condition, what, *values):
    assert condition, f"{what}: {', '.join(map(str, values))}"


def check_ends(bounds, lower, upper, near, unit=1):
    """`lower` and `upper` bracket the true ends, which must lie between the bounds and the attained values."""
    low, high = (float(end) / float(unit) for end in bounds)
    require(bounds.guarantee in ("exact", "enclosure"), "a proved problem gave an estimate", bounds)
    require(low <= lower[1] + near and high >= upper[0] - near, "a bound is false", (low, high), lower, upper)
    if bounds.attained is not None:
        first, second = (float(end) / float(unit) for end in bounds.attained)
        what = f"the attained values of an {bounds.guarantee} are false"
        require(first >= lower[0] - near and second <= upper[1] + near, what, (first, second), lower, upper)
        slack = float(bounds.slack) / float(unit)
        require(max(lower[0] - low, high - upper[1]) <= slack + near, "the slack is false", slack, lower, upper)


def draw_event(trial):
    """An event for the product, and it and its complement as intervals for the oracle."""
    low, high = sorted([trial.threshold(), trial.threshold()])
    closed, inf = trial.rng.random() < 0.5, math.inf
    if trial.continuous and trial.rng.random() < 0.3:
        event = ev.between(low * trial.unit, high * trial.unit)
        sides = [(low, True, high, True)], [(-inf, True, low, False), (high, False, inf, True)]
    else:
        limit = [low, high][trial.rng.integers(2)]
        event = (ev.at_most if closed else ev.below)(limit * trial.unit)
        sides = [(-inf, True, limit, closed)], [(limit, not closed, inf, True)]
    if trial.oracle.play:
        sides = [[(float(a), b, float(c), d) for a, b, c, d in side] for side in sides]
    return (event, *sides) if trial.rng.random() < 0.5 else (~event, *sides[::-1])


def true_probability(trial, inside, outside):
    against = trial.oracle.plausibility(outside)
    return (1 - against[1], 1 - against[0]), trial.oracle.plausibility(inside)


def ask_probability(trial):
    event, *sides = draw_event(trial)
    bounds = trial.result().probability(event)
    check_ends(bounds, *true_probability(trial, *sides), trial.doubt)


def ask_many(trial):
    """Outlines hold at every threshold, so one answer is checked at several."""
    result, limits = trial.result(), sorted({trial.threshold() for _ in range(40)})
    if trial.rng.random() < 0.6 and result.settings["tol"] is None:
        found = result.cdf_each([limit * trial.unit for limit in limits])
    else:
        found = result.quick_cdf([float(limit * trial.unit) for limit in limits])
        limits = [Fraction(repr(float(limit * trial.unit))) / trial.unit for limit in limits]
    for k in trial.rng.permutation(len(limits))[:4]:
        x = float(limits[k]) if trial.oracle.play else limits[k]
        truth = true_probability(trial, [(-math.inf, True, x, True)], [(x, False, math.inf, True)])
        check_ends(found[k], *truth, trial.doubt)


def ask_certificate(trial):
    event, *sides = draw_event(trial)
    bounds = trial.result().probability(event)
    check_ends(bounds, *true_probability(trial, *sides), trial.doubt)
    require(not trial.free or bounds.certificate is None or bounds.certificate.verify(), "no valid certificate", event)


def check_quantile(trial, bounds, p):
    """A value is at most a quantile if the CDF is short of p just below it, and at least it if p is reached there."""
    for end, sign in enumerate((-1, 1)):
        for value, side in [(bounds[end], sign), *([(bounds.attained[end], -sign)] if bounds.attained else [])]:
            value = float(value) / float(trial.unit)
            if math.isinf(value) and value * side > 0:
                continue
            x = value + side * NEAR * (abs(value) + trial.oracle.size) if math.isfinite(value) else value
            cdf = true_probability(trial, [(-math.inf, True, x, True)], [(x, False, math.inf, True)])[1 - end]
            holds = cdf[1] >= p - trial.doubt if side > 0 else cdf[0] <= p + trial.doubt
            require(holds, f"a quantile's {'bound' if side == sign else 'attained value'} is false", p, end, value, cdf)


def ask_quantile(trial):
    p = float(trial.rng.choice([0.0013, 0.0537, 0.3137, 0.5137, 0.9537, 0.9987]))
    check_quantile(trial, trial.result().quantile(p), p)


def ask_mean(trial):
    least, upper = trial.oracle.greatest_mean(-1), trial.oracle.greatest_mean(1)
    near = 10 * trial.doubt * trial.oracle.size
    check_ends(trial.result().mean(), (-least[1], -least[0]), upper, near, trial.unit)


def ask_shortfall(trial):
    p, top = float(trial.rng.choice([0.1, 0.5, 0.8, 0.95])), trial.rng.random() < 0.6
    share = 1 - p if top else p
    least, upper = (trial.oracle.greatest_shortfall(sign, share, top == (sign > 0)) for sign in (-1, 1))
    bounds = trial.result().expected_shortfall(p, "upper" if top else "lower")
    check_ends(bounds, (-least[1], -least[0]), upper, 10 * trial.doubt * trial.oracle.size / share, trial.unit)


def ask_variance(trial):
    bounds, near = trial.result().variance(), 10 * trial.doubt * trial.oracle.size**2
    low, high = (float(end) / float(trial.unit) ** 2 for end in bounds)
    for least, most in trial.oracle.variances():
        require(low <= most + near and high >= least - near, "the variance is false", (low, high), (least, most))


def ask_as_input(trial):
    """A result that is passed on must still hold the truth, and be exact only if it is."""
    passed, limit = trial.result().to_input(int(trial.rng.choice([7, 200]))), trial.threshold()
    x = float(limit) if trial.oracle.play else limit
    truth = true_probability(trial, [(-math.inf, True, x, True)], [(x, False, math.inf, True)])
    check_ends(passed.cdf(limit * trial.unit), *truth, trial.doubt)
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


def run(seed):
    """Check one problem."""
    with warnings.catch_warnings(), budget(small=seed % FULL_SIZE > 0):
        warnings.simplefilter("ignore", ev.EvidenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        trial = draw_trial(seed)
        question = QUESTIONS[trial.rng.integers(len(QUESTIONS))]
        trial.without_slices = seed % 3 == 0 and question not in (ask_variance, ask_as_input)
        try:
            question(trial)
        except Exception as error:
            method = "dependence_free" if trial.free else "independent"
            error.add_note(f"seed {seed}: {question.__name__}, {method}, {trial.options}\n{trial.problem}")
            raise


def main(first, last, run=run):
    failed = []
    for seed in range(first, last):
        began = time.process_time()
        try:
            run(seed)
        except Exception:
            failed.append(seed)
            print(traceback.format_exc(limit=-3), flush=True)
        if (took := time.process_time() - began) > 5 or seed % 100 == 99:
            print(f"seed {seed} took {took:.1f} s; {len(failed)} failures so far", flush=True)
    print(f"{last - first} problems, {len(failed)} failures {failed}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
