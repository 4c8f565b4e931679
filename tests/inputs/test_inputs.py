"""Each input holds the distributions that it describes, and impossible ones are refused."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import BOTH, alone, encloses, inside, total, within
from pytest import approx
from scipy import stats

import evidence as ev

LEVELS = np.concatenate([[1e-6, 1e-4, 0.003], np.linspace(0.0101, 0.9899, 41), [0.997, 1 - 1e-4, 1 - 1e-6]])


def holds(value, quantiles, levels=LEVELS):
    cuts = ev.to_pbox(value).cut(levels)
    error = 1e-9 * np.abs(quantiles)
    return np.all((cuts.lo <= quantiles + error) & (quantiles - error <= cuts.hi))


def test_n_gives_exactly_the_outer_slices():
    z = stats.norm.ppf([0, 0.25, 0.5, 0.75, 1])
    for value, expected in [
        (ev.normal(0, 1), np.column_stack([z[:-1], z[1:]])),
        (ev.normal([0, 1], 1), np.column_stack([z[:-1], z[1:] + 1])),
        (ev.possibility(0, 4, 8), [(0, 8), (1, 7), (2, 6), (3, 5)]),
        (stats.expon(), np.transpose([stats.expon.ppf([0, 0.25, 0.5, 0.75]), stats.expon.ppf([0.25, 0.5, 0.75, 1])])),
    ]:
        result = ev.independent(alone(value), n=4)
        assert result.focal_elements == approx(np.array(expected), abs=1e-9) and result.masses == approx([0.25] * 4)
    mixed = total([ev.uniform(0, 1), ev.uniform(0, 1), ev.focal([(0, 1, 0.5), (1, 2, 0.5)]), ev.interval(0, 1), 3])
    assert len(ev.independent(mixed, n={"x0": 3, "x1": 5, "x2": 9}).masses) == 30


SCIPY = [
    stats.gamma(0.5),
    stats.beta(0.3, 2),
    stats.t(3),
    stats.cauchy(),
    stats.lognorm(2),
    stats.gumbel_r(1e6, 2),
    stats.uniform(0.1, 0.2),
    stats.poisson(3),
    stats.binom(10, 0.3),
    stats.exponnorm(1.5),
    stats.foldcauchy(4),
    stats.geom(0.2),
    stats.skellam(3, 4),
    stats.randint(-2, 5),
    stats.rv_discrete(values=([1, 2.5, 4], [0.2, 0.5, 0.3])),
    stats.rv_histogram(([1, 2, 1], [0, 1, 2, 3])),
    stats.truncnorm(0, np.inf),
]


@pytest.mark.parametrize("source", SCIPY, ids=lambda each: getattr(each, "dist", each).name)
def test_scipy_distributions_are_enclosed_tightly(source):
    x = source.ppf([0.001, 0.3, 0.9])
    bounds = ev.independent(alone(source)).cdf(x)
    assert inside(source.cdf(x), bounds, 1e-13) and bounds.width.max() < 0.001


def test_a_discrete_quantile_function_is_not_trusted():
    class Sloppy(type(stats.poisson)):
        def _ppf(self, q, mu):
            return super()._ppf(q * 0.999, mu)

    x = np.arange(10)
    for source, shift in ((Sloppy(name="sloppy")(3), 0), (stats.poisson(3, loc=0.1), 0.1)):
        bounds = ev.independent(alone(source)).cdf(x + shift + 0.5)
        assert inside(stats.poisson.cdf(x, 3), bounds, 1e-15) and bounds.width.max() < 1e-9


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy before 1.15")
def test_new_style_distributions():
    sources = [
        stats.Normal(mu=1, sigma=2),
        stats.Uniform(a=0, b=3),
        stats.make_distribution(stats.gamma)(a=2.0) * 2 + 1,
    ]
    for source in sources + ([stats.Binomial(n=5, p=0.4)] if hasattr(stats, "Binomial") else []):
        bounds = ev.independent(alone(source)).cdf(2)
        assert inside(source.cdf(2), bounds, 1e-13) and bounds.width < 0.001


def lognormal(mean, sd):
    square = np.log1p((sd / mean) ** 2)
    return stats.lognorm(np.sqrt(square), scale=mean * np.exp(-square / 2))


MEMBERS = {
    ev.normal: stats.norm,
    ev.lognormal: lognormal,
    ev.uniform: lambda m, s: stats.uniform(m - s * 3**0.5, 2 * s * 3**0.5),
    ev.triangular: lambda m, s: stats.triang(0.5, m - s * 6**0.5, 2 * s * 6**0.5),
}


@pytest.mark.parametrize("family", MEMBERS)
@pytest.mark.parametrize("seed", range(5))
def test_families_by_moments_are_their_true_envelope(family, seed):
    means, sds = np.sort(np.exp(np.random.default_rng(seed).uniform(-1.5, 3, (2, 2)))).round(2).tolist()
    m, s = np.meshgrid(np.geomspace(*means, 150), np.geomspace(*sds, 150))
    quantiles = MEMBERS[family](m.ravel()[:, None], s.ravel()[:, None]).ppf(LEVELS)
    for box in (family(mean=means, sd=sds), family(mean=means, variance=np.square(sds).tolist())):
        cuts = box.cut(LEVELS)
        assert holds(box, quantiles)
        assert cuts.lo == approx(quantiles.min(axis=0), rel=2e-3) and cuts.hi == approx(quantiles.max(axis=0), rel=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_families_by_their_own_parameters_hold_their_members(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(1, 2), rng.uniform(2, 3)
    low, mode, high = np.sort([rng.uniform(1, 2), rng.uniform(1.5, 2.5), rng.uniform(2, 3)])
    for box, member in [
        (ev.weibull(shape=[1, 2], scale=[2, 3]), stats.weibull_min(a, scale=b)),
        (ev.lognormal(mu=[1, 2], sigma=[2, 3]), stats.lognorm(b, scale=np.exp(a))),
        (ev.uniform([1, 2.5], [1.5, 3]), stats.uniform(low, high - low)),
        (ev.triangular([1, 2], [1.5, 2.5], [2, 3]), stats.triang((mode - low) / (high - low), low, high - low)),
        (ev.scipy_family("gamma", a=[1, 2], scale=[2, 3]), stats.gamma(a, scale=b)),
        (ev.scipy_family(stats.poisson, mu=[1, 2]), stats.poisson(a)),
    ]:
        assert holds(box, member.ppf(LEVELS)) and box.proved


def test_families_taken_as_monotone_are_so():
    from evidence.inputs.scipy.family import _MONOTONE

    grids = {"p": np.linspace(0.05, 0.95, 12), "n": np.arange(1, 13), "d": np.linspace(0.5, 0.95, 12)}
    for name in _MONOTONE:
        family = getattr(stats, name)
        shapes = family.shapes.split(", ")
        own = {"triang": np.linspace(0, 1, 12), "trapezoid": np.linspace(0, 0.5, 12), "erlang": np.arange(1, 13)}
        own |= dict.fromkeys(["genextreme", "genpareto"], np.linspace(-2, 2, 12))
        values = [grids.get(shape, own.get(name, np.geomspace(0.3, 40, 12))) for shape in shapes]
        quantiles = family.ppf(*np.ix_(LEVELS[2:-2], *values))
        for axis in range(1, quantiles.ndim):
            steps = np.diff(quantiles, axis=axis)
            error = 1e-9 * np.abs(quantiles).max(axis=axis, keepdims=True) + 1e-14
            assert np.all((steps >= -error).all(axis=axis) | (steps <= error).all(axis=axis)), name


def test_a_searched_envelope_makes_every_result_an_estimate():
    box = ev.scipy_family("exponpow", b=[1, 2])
    assert ev.dependence_free(alone(box)).cdf(1).guarantee == "estimate"
    assert "searched" in ev.independent(alone(box)).notes[0]


def test_a_fuzzy_parameter_keeps_its_levels():
    mean, sd = ev.possibility(20, 25, 30), ev.possibility(2, 4, 6)
    problem, alphas = alone(ev.normal(mean, sd)), (np.arange(1000) + 0.5) / 1000
    expected = (
        stats.norm.cdf(18, 30 - 5 * alphas, 2 + 2 * alphas).mean(),
        stats.norm.cdf(18, 20 + 5 * alphas, 6 - 2 * alphas).mean(),
    )
    assert encloses(ev.independent(problem).cdf(18), *expected, 0.003)
    assert tuple(ev.monte_carlo(problem, seed=0).cdf(18)) == approx(expected, abs=0.004)
    fuzzy = ev.hybrid(problem, seed=0, design="latin")
    assert tuple(fuzzy.cut(1).cdf(18)) == approx([stats.norm.cdf(18, 25, 4)] * 2, abs=0.001)
    assert ev.normal(mean, sd, support_only=True).quantile(0.9) == ev.normal([20, 30], [2, 6]).quantile(0.9)


@pytest.mark.parametrize("seed", range(25))
def test_distribution_free_boxes_hold_discrete_distributions(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 5)
    values, masses = np.sort(rng.choice(np.arange(11), size, replace=False)), rng.dirichlet(np.ones(size) * 0.7)
    source = stats.rv_discrete(values=(values, masses))
    near = {name: [value - 1e-9, value + 1e-9] for name, value in {"mean": source.mean(), "sd": source.std()}.items()}
    facts = {"low": 0, "high": 10, "median": source.median(), **near}
    for _ in range(8):
        stated = {name: value for name, value in facts.items() if rng.random() < 0.7}
        assert holds(ev.distribution_free(**stated), source.ppf(LEVELS)), stated


def test_distribution_free_boxes_equal_the_classical_inequalities():
    assert ev.distribution_free(low=0, mean=2).cdf(8).lower == approx(0.75)  # Markov
    assert ev.distribution_free(mean=0, sd=1).cdf(2).lower == approx(0.8)  # Cantelli
    assert tuple(ev.distribution_free(0, 1, mean=0.5, sd=0.5).cdf(0.5)) == approx((0.5, 0.5))
    for a, b in [(1.2, 2), (5, 3), (2, 9)]:
        assert holds(
            ev.distribution_free(0, 1, mode=(a - 1) / (a + b - 2), mean=a / (a + b)), stats.beta(a, b).ppf(LEVELS)
        )


def test_data_and_histograms():
    assert list(ev.data([3, 1, 1, (2, 4)])) == [(1, 1, 0.5), (2, 4, 0.25), (3, 3, 0.25)]
    assert ev.histogram([0, 1, 3], [1, 3]).cdf(2) == (0.25, 1)
    band, shift = ev.data(np.arange(10.0), confidence=0.95, low=-5, high=20), stats.kstwo.isf(0.05, 10)
    assert tuple(band.cdf(4.5)) == approx((0.5 - shift, 0.5 + shift)) and band.quantile(0.01).lower == -5


def test_the_kolmogorov_smirnov_band_covers():
    rng, levels = np.random.default_rng(0), np.linspace(0.001, 0.999, 999)
    covered = [holds(ev.data(rng.normal(size=15), confidence=0.9), stats.norm.ppf(levels), levels) for _ in range(150)]
    assert np.mean(covered) > 0.84


@pytest.mark.parametrize("seed", range(5))
def test_percentiles_hold_the_distribution_that_they_came_from(seed):
    rng, source = np.random.default_rng(seed), stats.gamma(2)
    x, p = rng.uniform(0, 6, 4), rng.uniform(0, 1, 2)
    statements = [(v, max(0, source.cdf(v) - 0.05), min(1, source.cdf(v) + 0.02)) for v in x]
    assert holds(
        ev.percentiles([*statements, *(((source.ppf(q) - 0.1, source.ppf(q) + 0.3), q) for q in p)], low=0),
        source.ppf(LEVELS),
    )


def test_truncation():
    cuts = ev.truncate(ev.normal(0, 1), -1, 2).cut(LEVELS)
    assert (cuts.lo, cuts.hi) == (approx(stats.truncnorm(-1, 2).ppf(LEVELS), abs=1e-9),) * 2
    for mean in (0, 0.4, 1):
        assert holds(ev.truncate(ev.normal([0, 1], 1), 0, 3), stats.truncnorm(-mean, 3 - mean, mean).ppf(LEVELS))
    assert ev.truncate(stats.poisson(2), 1, 2).cdf(1).lower == approx(0.5)
    assert list(ev.truncate(ev.focal([(0, 2, 0.5), (5, 6, 0.5)]), 1, 3)) == [(1, 2, 1)]
    # Half the mass at 0.5 and half at 2 fits these statements, and then all that is left lies at 0.5.
    assert ev.truncate(ev.percentiles([(1, 0.1, 0.5), (2, 0.5, 0.9)], 0, 3), 0, 1.9).cdf(0.9).upper == 1
    result = ev.independent(alone(ev.truncate(ev.normal(0.3, 1), low=0.1), "sqrt(x - 0.1)"))
    assert result.undefined_mass == 0


@pytest.mark.parametrize(
    "source", [ev.possibility(1, 2, 3, 5), ev.normal([1, 2], 1), ev.focal([(0, 4, 0.3), (1, 2, 0.5), (3, 5, 0.2)])]
)
@pytest.mark.parametrize("convert", [ev.to_pbox, ev.to_possibility, lambda x: ev.to_focal(x, 2)])
def test_conversions_only_widen(source, convert):
    before, after = (ev.independent(alone(each), n=200) for each in (source, convert(source)))
    for event in (ev.at_most(2.5), ev.between(1.5, 3.5), ev.above(4.2)):
        assert within(before.probability(event), after.probability(event), 0.0051)
    assert ev.to_pbox(source).cdf(2.5) == approx(tuple(source.cdf(2.5)))


def test_masses_within_rounding_are_rescaled():
    assert ev.independent(alone(ev.focal([(k, k, 1 / 3) for k in range(3)])), exact=True).cdf(0).upper == Fraction(1, 3)
    assert list(ev.focal([(0, 1, 0.33)] * 2, normalise=True)) == [(0, 1, 0.5)] * 2


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"focal": [[0, 1, 0.33]] * 3}, "sum to 0.99, not 1.*normalise"),
        ({"focal": [[0, 1, 1.5], [0, 1, -0.5]]}, "focal element 2: the mass -0.5 is negative"),
        ({"interval": [2, 1]}, "reversed"),
        ({"interval": [math.nan, 1]}, "must be a number"),
        ({"possibility": [1, 3, 2]}, "must not decrease"),
        ({"normal": {"mean": 0, "sd": [0, 1]}}, "sd must be above 0"),
        ({"normal": {"mean": 0, "sigma": 1}}, "no 'sigma'"),
        ({"lognormal": {"mu": 0, "sd": 1}}, "either mu and sigma"),
        ({"triangular": [0, 3, 2]}, "mode .* must not be above high"),
        ({"percentiles": [[600, 0.5, 0.6], [800, 0.1, 0.4]]}, r"P\(X ≤ 600\) ≥ 0.5, and P\(X ≤ 800\) ≤ 0.4"),
        ({"distribution_free": {"low": 0, "high": 1, "mean": 2}}, r"the mean is 2, and the range is \[0, 1\]"),
        (
            {"distribution_free": {"low": 0, "high": 1, "mean": 0.1, "median": 0.9}},
            "the mean is 0.1, and the median is 0.9",
        ),
        ({"distribution_free": {"low": 0, "high": 1, "sd": 0.6}}, "the sd is 0.6, and the range"),
        ({"nested_intervals": [[1, 5, 0.5], [2, 9, 1]]}, r"\[1, 5\] with confidence 0.5 does not lie inside \[2, 9\]"),
        ({"normal": [0, 1], "truncate": [50, 60]}, "no mass"),
        (stats.norm(0, -1), "impossible"),
        (stats.norm([0, 1]), "several inputs"),
        (stats.gamma, "give the distribution its parameters"),
        (math.nan, "must be a number"),
        ([1, 2], "is not an input"),
    ],
    ids=lambda value: str(value)[:30] if not hasattr(value, "ppf") else "scipy",
)
def test_bad_inputs_are_named(spec, words):
    with pytest.raises(ev.EvidenceError, match=f"input 'load'.*{words}"):
        ev.Problem("load", {"load": spec})


@pytest.mark.parametrize("method", BOTH)
def test_large_bodies_of_evidence_need_no_table(method):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 20_000)).round(5)
    bounds = method(total([ev.data(x), ev.data(y)])).cdf(-1)
    assert inside(np.searchsorted(np.sort(y), -1 - x).mean() / len(y), bounds, 1e-5)
