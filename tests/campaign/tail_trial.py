"""Means, variances and expected shortfalls of seeded problems with long tails and stated moments.

The oracle is quadrature over normal scores, far into the tails, for one real distribution of each input under a real
dependence. Its value must lie within the bounds, and a bound must be finite where the inputs' moments prove that it is.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import trial
from oracle import tail_mean
from scipy import special, stats

import evidence as ev

REACH = 13
"""Scores go this far, where the mass beyond is 1e-38."""
POINTS = {1: 20_000, 2: 700, 3: 130}


@dataclass(frozen=True)
class Drawn:
    stated: object
    member: Callable
    """One distribution that the input allows, as a function of its normal score."""
    index: float = math.inf
    """Its moments are finite below this order, and so are those of its cuts."""
    positive: bool = False
    precise: bool = True


def by_score(member):
    return lambda z: np.where(z > 0, member.isf(special.ndtr(-np.abs(z))), member.ppf(special.ndtr(-np.abs(z))))


def plain(member, **facts):
    return Drawn(member, by_score(member), **facts)


def inside(rng, low, high):
    return float(rng.choice([low, high, rng.uniform(low, high)]))


def normal_box(rng):
    mean, sd = inside(rng, -1, 2), inside(rng, 0.5, 1)
    return Drawn(ev.normal([-1, 2], [0.5, 1]), lambda z: mean + sd * z, precise=False)


def lognormal_box(rng):
    mu, sigma = inside(rng, 0, 1), inside(rng, 0.1, 0.5)
    stated = ev.lognormal(mu=[0, 1], sigma=[0.1, 0.5])
    return Drawn(stated, lambda z: np.exp(mu + sigma * z), positive=True, precise=False)


def gumbel_box(rng):
    scale = inside(rng, 0.5, 1) * math.sqrt(6) / math.pi
    member = stats.gumbel_r(inside(rng, 2, 3) - np.euler_gamma * scale, scale)
    return Drawn(ev.gumbel(mean=[2, 3], sd=[0.5, 1]), by_score(member), precise=False)


def lomax_box(rng):
    member = by_score(stats.lomax(inside(rng, 3.5, 6)))
    return Drawn(ev.scipy_family("lomax", c=[3.5, 6]), member, 3.5, precise=False)


def two_points(rng):
    """The extreme distributions with a given mean and variance."""
    mass, mean = float(rng.choice([0.03, 0.5, 0.9])), inside(rng, 1, 2)
    low, high = mean - math.sqrt((1 - mass) / mass), mean + math.sqrt(mass / (1 - mass))
    stated = ev.distribution_free(mean=[1, 2], sd=1)
    return Drawn(stated, lambda z: np.where(z < special.ndtri(mass), low, high), 2, precise=False)


def only_mean(rng):
    member = by_score([stats.expon(scale=3), stats.lomax(4, scale=9), stats.uniform(2.9, 0.2)][rng.integers(3)])
    return Drawn(ev.distribution_free(0, mean=3), member, 1, precise=False)


def mixture(rng):
    x = np.linspace(-60, 60, 400_001)
    below, above = (0.7 * f(x, 0, 1) + 0.3 * f(x, 3, 2) for f in (stats.norm.cdf, stats.norm.sf))
    scores = np.clip(np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)), -40, 40)
    stated = ev.combine([ev.normal(0, 1), ev.normal(3, 2)], "mixture", weights=[0.7, 0.3])
    return Drawn(stated, lambda z: np.interp(z, scores, x))


def fuzzy_mean(rng):
    return Drawn(ev.normal([0, 1, 3], 1), lambda z: 1 + z, precise=False)


def interval(rng):
    value = inside(rng, 0.5, 2)
    return Drawn(ev.interval(0.5, 2), lambda z: value + 0 * z, positive=True, precise=False)


KINDS = (
    lambda rng: Drawn(ev.normal(1, 2), lambda z: 1 + 2 * z),
    lambda rng: Drawn(ev.normal(0, 1), lambda z: z),
    lambda rng: Drawn(ev.lognormal(mu=0.3, sigma=0.6), lambda z: np.exp(0.3 + 0.6 * z), positive=True),
    lambda rng: Drawn(ev.weibull(shape=0.8, scale=2), by_score(stats.weibull_min(0.8, scale=2))),
    lambda rng: Drawn(ev.gamma(14, 0.2), by_score(stats.gamma(14, scale=0.2)), positive=True),
    lambda rng: Drawn(ev.exponential(rate=2), by_score(stats.expon(scale=0.5))),
    lambda rng: Drawn(ev.uniform(0.5, 2), by_score(stats.uniform(0.5, 1.5)), positive=True),
    lambda rng: Drawn(ev.truncate(stats.lomax(4), 2), by_score(stats.lomax(4, 2, 3)), 4, positive=True),
    lambda rng: plain(stats.pareto(2.5), index=2.5, positive=True),
    lambda rng: plain(stats.t(5), index=5),
    lambda rng: plain(stats.logistic(1, 0.5)),
    lambda rng: plain(stats.genextreme(-0.2), index=5),
    *(normal_box, lognormal_box, gumbel_box, lomax_box, two_points, only_mean, mixture, fuzzy_mean, interval),
)


@dataclass(frozen=True)
class Term:
    text: str
    value: Callable
    weight: float
    """Under any dependence, its moments are finite below the reciprocal of this."""
    positive: bool
    """Whether it is positive, and has a reciprocal with plenty of moments."""


def unary(rng, a):
    choices = [
        ("{}", lambda x: x, 1, a.positive),
        ("{}", lambda x: x, 1, a.positive),
        ("(3 - {}/2)", lambda x: 3 - x / 2, 1, False),
        ("({})^2", np.square, 2, False),
        ("abs({} - 1)", lambda x: np.abs(x - 1), 1, False),
        ("max({} - 2, 0)", lambda x: np.maximum(x - 2, 0), 1, False),
        ("sqrt(1 + abs({}))", lambda x: np.sqrt(1 + np.abs(x)), 0.5, True),
        ("log(1 + ({})^2)", lambda x: np.log1p(x * x), 0.01, False),
        ("tanh({})", np.tanh, 0, False),
        ("exp(-abs({}))", lambda x: np.exp(-np.abs(x)), 0, False),
    ]
    if a.positive:
        choices += [("log({})", np.log, 0.01, False), ("({})^0.7", lambda x: x**0.7, 0.7, True)] * 2
    pattern, function, power, positive = choices[rng.integers(len(choices))]
    return Term(pattern.format(a.text), lambda x: function(a.value(x)), power * a.weight, positive)


def binary(rng, a, b):
    either, both = max(a.weight, b.weight), a.positive and b.positive
    choices = [
        *[("({} + {})", np.add, either, both), ("({}*{})", np.multiply, a.weight + b.weight, both)] * 2,
        ("({} - {})", np.subtract, either, False),
        ("max({}, {})", np.maximum, either, both),
        ("min({}, {})", np.minimum, either, both),
        *[("({}/{})", np.divide, a.weight + 0.08, False)] * (2 * b.positive),
    ]
    pattern, function, weight, positive = choices[rng.integers(len(choices))]
    return Term(pattern.format(a.text, b.text), lambda x: function(a.value(x), b.value(x)), weight, positive)


def draw_formula(rng, inputs):
    bases = [Term(name, lambda x, name=name: x[name], 1 / x.index, x.positive) for name, x in inputs.items()]
    bases += [bases[rng.integers(len(bases))]] * (rng.random() < 0.3)
    term = reduce(lambda a, b: binary(rng, a, b), [unary(rng, base) for base in bases])
    return unary(rng, term) if rng.random() < 0.3 else term


def scores(points):
    edges = REACH * np.sinh(np.linspace(-2.5, 2.5, points + 1)) / math.sinh(2.5)
    masses = np.diff(special.ndtr(edges[: points // 2 + 1]))
    return edges[1:] / 2 + edges[:-1] / 2, np.append(masses, masses[::-1])


def independent_draws(inputs, correlation, points):
    z, masses = scores(points)
    axes = list(np.ix_(*[z] * len(inputs)))
    if correlation:
        axes[1] = correlation * axes[0] + math.sqrt(1 - correlation**2) * axes[1]
    values = {name: x.member(axis) for (name, x), axis in zip(inputs.items(), axes, strict=True)}
    return values, reduce(np.multiply.outer, [masses] * len(inputs))


def coupled_draws(inputs, turns, points):
    """Each input follows one shared score, or goes against it."""
    z, masses = scores(points)
    return {name: x.member(turn * z) for (name, x), turn in zip(inputs.items(), turns, strict=True)}, masses


def statistic(question, p, formula, draws):
    values, masses = draws
    y, masses = np.broadcast_to(formula.value(values), masses.shape).ravel(), masses.ravel()
    if question in ("upper", "lower"):
        return tail_mean(y, masses, 1 - p if question == "upper" else p, question == "upper")
    return masses @ y if question == "mean" else masses @ (y - masses @ y) ** 2


def truths(rng, inputs, free, correlation, measure):
    """Values that some allowed distribution has, each with the quadrature's error."""
    ways = []
    if len(inputs) <= 3:
        ways.append((lambda points: independent_draws(inputs, correlation, points), POINTS[len(inputs)]))
    for _ in range(4 * free):
        turns = rng.choice([-1, 1], len(inputs))
        ways.append((lambda points, turns=turns: coupled_draws(inputs, turns, points), POINTS[1]))
    for draws, points in ways:
        fine, *coarse = (measure(draws(2 * int(share * points / 2))) for share in (1, 0.75, 0.6))
        yield fine, 4 * max(abs(fine - each) for each in coarse) + 1e-4 * abs(fine) + 1e-9


def run(seed):
    """Check one problem."""
    rng = np.random.default_rng(seed)
    free = rng.random() < 0.5
    kinds = [KINDS[seed % len(KINDS)], *rng.choice(KINDS, rng.choice([0, 1, 1, 1, 2, 2, 2 + 2 * free]))]
    inputs = {name: kind(rng) for name, kind in zip("abcdf", kinds, strict=False)}
    formula, question = draw_formula(rng, inputs), str(rng.choice(["mean", "mean", "variance", "upper", "lower"]))
    p = float(rng.choice([0.5, 0.9, 0.99])) if question == "upper" else float(rng.choice([0.025, 0.3]))
    correlation = float(rng.choice([0, 0, -0.6, 0.8])) if len(inputs) > 1 and not free else 0
    dependence = [{"gaussian": ["a", "b"], "correlation": correlation}] if correlation else None
    problem = ev.Problem(formula.text, {name: x.stated for name, x in inputs.items()}, dependence)
    try:
        with warnings.catch_warnings(), trial.settings_for(seed):
            warnings.simplefilter("ignore", ev.EvidenceWarning)
            warnings.simplefilter("error", RuntimeWarning)
            result = (ev.dependence_free if free else ev.independent)(problem)
            bounds = (
                result.expected_shortfall(p, question)
                if question in ("upper", "lower")
                else getattr(result, question)()
            )
            attained = bounds.attained
        weight = formula.weight * (2 if question == "variance" else 1)
        trial.require(weight > 0.9 or math.isfinite(bounds.width), "a finite answer was not found", bounds)
        trial.require(math.isfinite(bounds.width) or bounds.notes, "an infinite bound has no note", bounds)
        # With heavier tails than this, the quadrature itself leaves too much out.
        found = truths(rng, inputs, free, correlation, lambda draws: statistic(question, p, formula, draws))
        for truth, error in found if weight <= 0.9 or math.isfinite(bounds.width) else ():
            trial.require(bounds.lower - error <= truth <= bounds.upper + error, "a bound is false", bounds, truth)
            if attained and not free and all(x.precise for x in inputs.values()):
                trial.require(attained[1] - error <= truth <= attained[0] + error, "false slack", attained, truth)
    except Exception as error:
        error.add_note(f"{question} {p}, {'dependence_free' if free else 'independent'}\n{problem}")
        raise
