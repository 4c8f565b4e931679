"""What is not taken on trust from a SciPy distribution: its name, its far tails, and its quantile function."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import alone, encloses, inside
from scipy import special, stats

import evidence as ev
from evidence.core.grid import Grid
from evidence.inputs.coerce import as_input
from evidence.inputs.scipy.growth import FAMILIES
from evidence.inputs.scipy.identity import standard_form

new_style = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy before 1.16")


def family(name="own", base=stats.rv_continuous, support=(None, None), **methods):
    def bound(function):
        return lambda self, x: function(x)

    methods = {f"_{key}": bound(function) for key, function in methods.items()}
    return type(name, (base,), methods)(a=support[0], b=support[1], name=name)


def slow_decay(name, base=stats.rv_continuous):
    """An exponential distribution of mean 1000."""
    return family(
        name,
        base,
        (0, None),
        pdf=lambda x: np.exp(-x / 1000) / 1000,
        cdf=lambda x: -np.expm1(-x / 1000),
        sf=lambda x: np.exp(-x / 1000),
        ppf=lambda q: -1000 * np.log1p(-q),
        isf=lambda q: -1000 * np.log(q),
    )


@new_style
@pytest.mark.parametrize("name", ["Exponential", "Normal", "Uniform", "Gamma", "Zipf", "Levy_stable"])
def test_a_class_of_the_user_s_is_not_known_by_its_name(name):
    members = {
        "__make_distribution_version__": "1.16.0",
        "parameters": {"a": (0, np.inf)},
        "support": (0, np.inf),
        "pdf": lambda self, x, a: a * np.exp(-a * x),
        "cdf": lambda self, x, a: -np.expm1(-a * x),
    }
    made = stats.make_distribution(type(name, (), members)())(a=0.001)
    assert standard_form(made).name == standard_form(2 * made + 1).name == ""
    assert inside(1000 * math.log(2), as_input(made).quantile(0.5))
    if name == "Exponential":
        assert inside(1000, as_input(made).mean())


@pytest.mark.parametrize(
    "source",
    [slow_decay("expon"), slow_decay("norm")(), slow_decay("expon", type(stats.expon))(), slow_decay("uniform")],
    ids=range(4),
)
def test_an_old_style_family_is_not_known_by_its_name(source):
    value = as_input(source)
    assert value.spec is None and value.tails[1].beyond.is_unbounded
    assert encloses(value.cdf(1000), 1 - 1 / math.e, 1 - 1 / math.e, 1e-9)
    assert inside(1000 * math.log(2), ev.scipy_family(getattr(source, "dist", source), scale=[1, 2]).quantile(0.5))


def test_a_standard_class_with_another_support_is_another_family():
    assert standard_form(type(stats.expon)(a=0, name="expon")()).name == "expon"
    assert standard_form(type(stats.expon)(a=0, b=50, name="expon")()).name == ""


def test_a_family_with_knots_is_not_a_list_of_values():
    source = slow_decay("spline")
    source.xk, source.pk = np.array([0, 1]), np.array([0.5, 0.5])
    assert inside(1000 * math.log(2), as_input(source).quantile(0.5))


@new_style
def test_transformed_and_mixed_distributions_are_not_their_parts():
    gamma = stats.make_distribution(stats.gamma)(a=2.0)
    form = standard_form(3 * gamma + 0.1)
    assert (form.name, form.loc, form.scale) == ("gamma", Fraction(1, 10), 3)
    below = stats.gamma.cdf(2, 2)
    for source, x, expected in [
        (-gamma, -2, 1 - below),
        (stats.exp(gamma), math.exp(2), below),
        (gamma**2, 4, below),
        (stats.truncate(gamma, ub=3), 2, below / stats.gamma.cdf(3, 2)),
        (stats.abs(stats.Normal()), 1, math.erf(0.5**0.5)),
        (stats.Mixture([gamma, stats.Uniform(a=50.0, b=51.0)]), 2, below / 2),
    ]:
        assert standard_form(source).name == ""
        assert encloses(as_input(source).cdf(x), expected, expected, 1e-8, noise=1e-15)


def test_a_tail_that_collapses_keeps_its_mass():
    truth = special.betainc(0.2, 2, 2.2 / 4e18)
    bounds = ev.independent(alone(stats.jf_skew_t(2, 0.2))).probability(ev.above(1e9))
    assert truth == pytest.approx(2.67e-4, rel=0.01) and inside(truth, bounds) and bounds.width < 1e-5
    unknown = type("Copy", (type(stats.jf_skew_t),), {})(name="copy")  # so SciPy's own functions are used
    above = as_input(unknown(2, 0.2)).tails_at(Fraction(10**9), 0)[1]
    assert above.lo <= truth <= above.hi < 0.005 and as_input(unknown(2, 0.2)).cdf(1).width < 1e-9


@pytest.mark.parametrize("has_density", [True, False])
def test_a_tail_of_the_user_s_that_cancels(has_density):
    density = {"pdf": lambda x: np.exp(-x)} if has_density else {}
    value = as_input(
        family(support=(0, None), cdf=lambda x: 1 - np.exp(-x), sf=lambda x: 1 - (1 - np.exp(-x)), **density)
    )
    for level in (1e-7, 1e-13, 1e-18):
        assert inside(-math.log1p(-level), value.quantile(level))
        above = value.tails_at(Fraction(-math.log(level)), 0)[1]
        assert above.lo <= level <= above.hi <= level * (1 + 1e-9) + 1e-14


@pytest.mark.parametrize(
    "wrong",
    [
        lambda x: np.where(x < 1e4, 1 / x, 0),
        lambda x: np.maximum(1 / x - 1e-7, 0) / (1 - 1e-7),
        lambda x: (1 / x + 1e-7) / (1 + 1e-7),
        lambda x: 1 / x * (1 + 0.01 * (x > 1e4)),
        lambda x: np.round(1 / x, 7),
    ],
    ids=["cut off", "too low", "too high", "step", "rounded"],
)
def test_a_cdf_that_disagrees_with_the_density_is_widened(wrong):
    value = as_input(family(support=(1, None), pdf=lambda x: x**-2.0, cdf=lambda x: 1 - wrong(x), sf=wrong))
    for x in (3, 900, 2 * 10**4, 10**6, 10**9):
        assert inside(1 - 1 / x, value.cdf(x))
    assert value.cdf(3).width < 0.01


def test_a_cdf_whose_density_cannot_be_used_is_taken_as_it_is():
    source = family(support=(0, None), cdf=lambda x: -np.expm1(-x), pdf=lambda x: math.exp(-x[0][0]))
    assert encloses(as_input(source).cdf(1), 1 - 1 / math.e, 1 - 1 / math.e, 1e-9)


def test_far_quantiles_and_large_counts():
    bounds = as_input(stats.halfnorm()).quantile(1e-12)
    assert inside(1e-12 * math.sqrt(math.pi / 2), bounds) and bounds.width < 1e-22
    mean = as_input(stats.binom(10**9, 1e-8)).mean()
    assert inside(10, mean) and mean.width < 1e-4


@pytest.mark.parametrize("shape", [2, 0.25])
def test_a_quantile_function_that_is_better_than_the_cdf_keeps_its_digits(shape):
    bounds = as_input(stats.fisk(shape)).quantile(1 - Fraction(1, 2**50))
    assert inside((2**50 - 1) ** (1 / shape), bounds) and bounds.width < 1e-9 * bounds.lower


def test_a_quantile_is_the_start_of_a_flat_stretch():
    histogram = stats.rv_histogram(([5, 0, 3], [0, 1, 5, 6]), density=False)
    assert encloses(as_input(histogram).quantile(0.625), 1, 1, 1e-14)
    assert encloses(as_input(histogram(loc=1, scale=2)).quantile(0.625), 3, 3, 1e-14)
    assert encloses(as_input(histogram).cdf(3), 0.625, 0.625, 1e-14)
    for methods in (["cdf"], ["cdf", "ppf"], ["cdf", "pdf"], ["cdf", "pdf", "ppf"], ["pdf"]):
        value = as_input(family(support=(0, 6), **{name: getattr(histogram, name) for name in methods}))
        assert inside(1, value.quantile(0.625)) and encloses(value.quantile(0.5), 0.8, 0.8, 1e-8), methods


@pytest.mark.parametrize("density", [True, False])
def test_a_histogram_of_many_bins(density):
    rng = np.random.default_rng(0)
    source = stats.rv_histogram((rng.integers(0, 4, 500), np.cumsum(rng.random(501))), density=density)
    levels = rng.random(300)
    found = as_input(source).slices(Grid.of_levels(levels)).outer.hi[:-1]
    assert found == pytest.approx(source.ppf(np.sort(levels)), rel=1e-11)


@pytest.mark.parametrize("shape", [1e-300, 0.005, 1e300])
def test_extreme_shapes_have_tails_or_a_clear_error(shape):
    answered = 0
    for name in FAMILIES:
        scipy_family = getattr(stats, name, stats.norm)
        try:
            tails = as_input(scipy_family(*[round(shape) if name == "erlang" else shape] * scipy_family.numargs)).tails
        except ev.EvidenceError:
            continue
        answered += 1
        assert not any(np.isnan(each.log_size).any() for side in tails for each in (side.beyond, side.closeness)), name
    assert answered > 70


def test_the_mean_of_an_extreme_shape():
    assert as_input(stats.kappa3(0.005)).mean().upper == math.inf
    with pytest.raises(ev.EvidenceError, match="df below"):
        as_input(stats.nct(1e-30, 2))


def test_a_parameter_that_is_an_estimate_makes_the_family_one():
    estimate = ev.to_focal(ev.combine([ev.uniform(1, 2), ev.uniform(1, 3)], "dempster"), 1)
    for value in (ev.scipy_family("gamma", a=estimate), ev.scipy_family("norm", loc=estimate)):
        assert value.quantile(0.5).guarantee == "estimate" and value.notes == estimate.notes


def test_a_family_with_another_support_is_not_saved_as_scipys_own():
    shorter = type(stats.expon)(a=0, b=50, name="expon")
    assert ev.scipy_family(shorter, scale=2).spec is None and ev.truncate(shorter(), 0, 3).spec is None


def test_an_input_with_no_spec_keeps_the_inputs_that_it_was_made_from():
    scale = ev.interval(1, 2)
    own = ev.scipy_family(slow_decay("own"), scale=scale)
    both = ev.combine(iter([own, 3]), "envelope")
    assert both.spec is None and both.arguments == (("sources", own),) and own.arguments == (("scale", scale),)


def test_a_cdf_that_fails_everywhere_gives_way_to_the_density():
    truth = stats.invgauss(1e-3).sf(1 / 1010)  # SciPy's CDF of the reciprocal overflows
    bounds = as_input(stats.recipinvgauss(1e-3)).cdf(1010)
    assert inside(truth, bounds) and bounds.width < 1e-8


@pytest.mark.parametrize(("p", "k", "truth"), [(1e-9, 10**9, -math.expm1(-1 - 5e-10)), (0.5, 2, 0.75), (1, 1, 1)])
def test_a_geometric_distribution_keeps_its_digits(p, k, truth):
    bounds = as_input(stats.geom(p)).cdf(k)
    assert inside(truth, bounds) and bounds.width < 1e-11


@pytest.mark.parametrize("p", ["0.99999999", "0.999999999999", "0.999"])
def test_a_probability_near_1_stands_for_its_decimal(p):
    q = 1 - Fraction(p)
    tails = [
        (as_input(stats.bernoulli(float(p))).tails_at(Fraction(0), 0)[0], q),
        (as_input(stats.binom(10, float(p))).tails_at(Fraction(0), 0)[0], q**10),
        (as_input(stats.geom(float(p))).tails_at(Fraction(3), 0)[1], q**3),
        (as_input(stats.nbinom(2, float(p))).tails_at(Fraction(0), 0)[1], 1 - (1 - q) ** 2),
    ]
    for found, truth in tails:
        assert found.lo <= truth <= found.hi < truth * (1 + 1e-13 / q)
