"""The far tails of SciPy's families against mpmath: quantiles, probabilities and growth bounds.

By default a few families are tried, among them each kind of failure that SciPy has. FUZZ=2 tries all, in a few minutes.
"""

import math
import os
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy_oracle import SHAPES, tail

from evidence.core import deadline
from evidence.inputs.coerce import as_input
from evidence.inputs.levels import Level, complement
from evidence.rigorous.growth import DEPTHS
from evidence.rigorous.intervals import Interval

ALL = int(os.environ.get("FUZZ", 1)) > 1
QUICK = "binom fisk foldnorm halfnorm jf_skew_t kappa3 logser moyal nchypergeom_wallenius pearson3"
MEMBERS = [(name, shapes) for name in SHAPES if ALL or name in QUICK.split() for shapes in SHAPES[name]]
MASSES = np.array([0.21, 3e-3, 2e-5, 7e-9, 1e-12, 3e-15, 1e-17, 1e-40, 1e-110] if ALL else [3e-3, 1e-12, 1e-40])
NOISE = 1e-13
"""The oracles' own relative error."""
SECONDS = 120
"""Some of SciPy's functions take very long far out."""


def quantiles(value, side):
    """Bounds on the points that have `MASSES` beyond them."""
    masses = Interval(MASSES, MASSES)
    levels = complement(masses)
    return value.ends(masses if side < 0 else Level(levels.lo, levels.hi, masses))[0]


def size_at(growth, rung, further):
    rate = sum(each[rung] for each in growth.rates.values())
    log = growth.log_size[rung] + float(growth.power) * math.log1p(further / DEPTHS[rung]) + rate * further
    return math.exp(log) if log < 700 else math.inf


def check_quantiles(value, truth, side, discrete):
    found = quantiles(value, side)
    for mass, lo, hi in zip(MASSES, found.lo - discrete, found.hi, strict=True):
        inner, outer = (hi, lo) if side < 0 else (lo, hi)
        assert abs(outer) > 1e307 or truth(outer, side, mass) <= mass * (1 + NOISE), mass
        assert abs(inner) > 1e307 or truth(inner, side, mass) >= mass * (1 - NOISE), mass
    return found


def check_probability(value, truth, side, x):
    bounds = value.tails_at(Fraction(x), 0)[side > 0]
    exact = truth(x, side, max(bounds.lo, 1e-300))
    assert bounds.lo * (1 - NOISE) <= exact <= bounds.hi * (1 + NOISE), x


def check_growth(value, truth, side, discrete):
    reach = value.tails[side > 0]
    for rung, further in ((0, 0), (0, 4), (20, 0), (4, 60)) if ALL else ((0, 0), (4, 30)):
        mass = math.exp(-DEPTHS[rung] - further)
        x = reach.anchor + size_at(reach.beyond, rung, further)
        x -= (reach.limit < math.inf) / size_at(reach.closeness, rung, further)
        x = math.nextafter(x, math.inf)
        if x < min(reach.limit, 1e300):
            assert truth(math.ceil(-x) - 1 if discrete and side < 0 else side * x, side, mass) <= mass * (1 + NOISE)


@pytest.mark.parametrize(("name", "shapes"), MEMBERS, ids=str)
def test_far_tails(name, shapes):
    family = getattr(stats, name)
    value, discrete = as_input(family(*shapes)), hasattr(family, "pmf")

    def truth(x, side, size):
        return tail(name, shapes, x, side, size)

    with deadline.limited(SECONDS):
        for side in (-1, 1):
            found = check_quantiles(value, truth, side, discrete)
            check_growth(value, truth, side, discrete)
            points = (found.hi if side < 0 else found.lo)[[4 if ALL else 1]]
            for x in points[np.abs(points) < 1e300]:
                check_probability(value, truth, side, x)


def test_every_family_has_an_oracle():
    kinds = stats.rv_continuous | stats.rv_discrete
    assert {name for name, value in vars(stats).items() if isinstance(value, kinds)} - {"trapz"} == SHAPES.keys()


@pytest.mark.parametrize("name", ["nct", "skellam", "kappa4", "crystalball"])
def test_an_oracle_is_of_the_same_family(name):
    shapes = SHAPES[name][0]
    member = getattr(stats, name)(*shapes)
    x = member.ppf(0.3)
    assert (tail(name, shapes, x, -1), tail(name, shapes, x, 1)) == pytest.approx((member.cdf(x), member.sf(x)))


@pytest.mark.parametrize("name", ["fisk", "gamma", "genextreme", "kappa3", "laplace", "t"])
def test_a_level_that_is_read_from_the_cdf_is_true_and_tight(name):
    shapes = SHAPES[name][0]
    member = getattr(stats, name)(*shapes)
    value = as_input(getattr(stats, name)(*shapes, loc=3, scale=0.1))
    for x in member.ppf([0.013, 0.37, 0.81]):
        level, truth = value.level_of(3 + Fraction(x) / 10, 0), tail(name, shapes, x, -1)
        assert level.lo <= truth <= level.hi < level.lo + 1e-11
