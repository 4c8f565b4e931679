"""A seeded problem with its oracle. Only public names are used, so that a release can be given the same problem."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from drawn_formulas import FURTHEST, draw_formula
from drawn_inputs import FINITE, KINDS
from oracle import QUADRANT_SIGNS, Oracle

import evidence as ev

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
FEWEST_THRESHOLDS = 21
"""From this many on, the thresholds of an array are not asked one by one."""


@dataclass
class Trial:
    rng: np.random.Generator
    text: str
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

    @property
    def method(self):
        return ev.dependence_free if self.free else ev.independent

    def threshold(self):
        """An end of some image, which makes a tie, or a value near one."""
        cell = self.rng.choice(len(self.oracle.masses), p=self.oracle.masses / self.oracle.masses.sum())
        value = self.oracle.ends[self.rng.choice([0, 3])][cell]
        tie = not self.oracle.play and self.rng.random() < 0.7
        return Fraction(value) if tie else Fraction(f"{float(value) + self.rng.normal(0, 0.02) * self.oracle.size:.4g}")


def has_far_scales(seed):
    """Three seeds in seven. That is prime to the number of kinds, and to the other shares that go by the seed."""
    return seed % 7 > 3


def draw_exponent(rng, far):
    if not far:
        return int(rng.integers(-12, 13)) * (rng.random() < 0.4)
    anywhere = int(rng.integers(-FURTHEST, FURTHEST + 1))
    # Squares leave the floats from about half way.
    return int(rng.choice([anywhere] * 5 + [0, np.sign(anywhere) * FURTHEST, np.sign(anywhere) * 160]))


def with_output_unit(rng, term, far):
    """The text of the model, and the exponent of its output's unit."""
    exponent = draw_exponent(rng, far)
    if not far:
        return f"1e{exponent}*({term.text})" if exponent else term.text, exponent
    term = term.in_unit(exponent) if rng.random() < 0.3 else term.within(FURTHEST)
    return term.text, term.exponent


def draw_statement(rng, drawn, free):
    if len(drawn) < 2 or not (drawn[0].ordered and drawn[1].ordered and rng.random() < 0.4):
        return None
    choices = STATEMENTS + ONLY_FREE * free
    statement = {key: value or ["a", "b"] for key, value in choices[rng.integers(len(choices))].items()}
    if (kind := next(iter(statement))) in QUADRANT_SIGNS and len(drawn) > 2 and drawn[2].ordered and rng.random() < 0.7:
        return {kind: ["a", "b", "c"]}
    return statement


def draw_trial(seed):
    rng, far = np.random.default_rng(seed), has_far_scales(seed)
    count, family = rng.choice([1, 2, 2, 2, 3, 3, 3, 4, 5]), FINITE if rng.random() < 0.3 else KINDS
    # The first input takes the kinds in turn, so that a short run meets them all.
    kinds = [KINDS[seed % len(KINDS)], *(family[i] for i in rng.integers(len(family), size=count - 1))]
    inputs, exponents = {}, {}
    for name, kind in zip("abcdf", kinds, strict=False):
        exponent = draw_exponent(rng, far)
        inputs[name] = kind(rng, lambda x, exponent=exponent: float(x * Fraction(10) ** exponent))
        exponents[name] = exponent * inputs[name].scaled
    drawn, free = list(inputs.values()), rng.random() < 0.5
    fractions = all(x.finite for x in drawn) and math.prod(len(x.pieces) for x in drawn) <= 150 and rng.random() < 0.8
    reach = int(rng.choice([FURTHEST, FURTHEST, 2 * FURTHEST])) if far else None
    formula = draw_formula(rng, exponents, fractions, reach)
    text, exponent = with_output_unit(rng, formula.term, far)
    statement = draw_statement(rng, drawn, free)
    problem = ev.Problem(text, {name: x.stated for name, x in inputs.items()}, [statement] if statement else None)
    options = [{}, {}, {}, {}, {"n": int(rng.integers(2, 9))}, {"tol": 1e-4}][rng.integers(6)]
    names = [kind.__name__ for kind in kinds]
    if fractions and not statement and count <= 3 and "scipy_discrete" not in names and rng.random() < 0.25:
        options = {"exact": True}
    oracle = Oracle(formula, drawn, statement, free, fractions, rng)
    doubt = NEAR + 1e-4 * names.count("fuzzy_parameter")
    return Trial(rng, text, problem, oracle, Fraction(10) ** exponent, formula.continuous, free, options, doubt)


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


def draw_thresholds(trial):
    """Many different ones, in the oracle's unit and in no order."""
    count, limits = trial.rng.choice([FEWEST_THRESHOLDS, 24, 40]), {}
    while len(limits) < count:
        limit = trial.threshold()
        limits[limit + Fraction(len(limits), 997) if limit in limits else limit] = None
    return list(limits)
