"""The parts of the tree of boxes, each against an exact or brute-force answer."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from evidence.engines.independent.box_tree.curves import ScoreCurve, scored_level
from evidence.engines.independent.box_tree.halving import CENTRE, ERROR, GREATEST, LEAST, SLOPE, Halving
from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.formulas.node import Node, variable
from evidence.formulas.parser import parse
from evidence.geometry.directions import directions
from evidence.ranges.formula import Formula
from evidence.ranges.linear import LinearForm
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.allowances.box_tree import SINGLE_ROUNDING
from evidence.rigorous.intervals import Interval


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("e = exp(-a*b*(1 - r)); (1 - e)/(1 - r*e)", {"a": 1, "b": 1}),
        ("a/(b - 2) - r", {"r": -1}),
        ("where(a > 2, 1/(b - 2), 0) + a - r", {}),
        ("sqrt(a - b) + r", {"r": 1}),
    ],
)
def test_directions_are_proved_by_stages_and_beside_a_pole(text, expected):
    core = {"a": Interval(0.01, 30.0), "b": Interval(0.01, 30.0), "r": Interval(0.1, 0.9)}
    formula = Formula(parse(text, {name: variable(name) for name in core}).result)
    found = directions(formula, Rewriter(formula.root, core), core, list(core))
    assert all(found.get(name, 0) == expected.get(name, 0) for name in "ab") and expected.items() <= found.items()


def exact_cdf(widths, x):
    widths = [Fraction(abs(width)) for width in widths if width]
    total = sum(
        math.prod(signs)
        * max(Fraction(0), Fraction(x) + sum(s * w for s, w in zip(signs, widths, strict=True))) ** len(widths)
        for signs in itertools.product((1, -1), repeat=len(widths))
    )
    return total / (math.factorial(len(widths)) * math.prod(2 * width for width in widths))


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7])
def test_the_cdf_of_a_sum_of_uniforms_is_enclosed(count):
    rng = np.random.default_rng(count)
    widths = (
        rng.normal(size=(count, 60))
        * 10.0 ** rng.choice([0, 0, 0, -2, -4, -9], (count, 60))
        * 10.0 ** rng.integers(-50, 50, 60)
    )
    widths[1:, :5] = 0
    sums = UniformSums.of(widths)
    x, play = sums.reach * rng.uniform(-1.05, 1.05, 60), SINGLE_ROUNDING * sums.reach
    lower, upper = sums.share_below(x - play, -1), sums.share_below(x + play, 1)
    assert all(lower[k] <= exact_cdf(widths[:, k], x[k]) <= upper[k] for k in range(60))
    assert np.median(upper - lower) < 3e-3


@pytest.mark.parametrize("size", [1, 5, 64, 100])
def test_each_part_of_a_table_lies_along_its_line(size):
    rng = np.random.default_rng(size)
    masses, lo = rng.dirichlet(np.full(size, 0.5)), np.cumsum(rng.normal(size=size))
    values, halving = Interval(lo, lo + rng.random(size)), Halving(masses)
    lines, parts = halving.lines(values), np.arange(1, 2 * halving.slices)
    for part, first, stop in zip(parts, *halving.span(parts), strict=True):
        assert halving.masses[part] == pytest.approx(masses[first:stop].sum())
        edges = 2 * np.append(0, np.cumsum(masses[first:stop])) / (halving.masses[part] or 1) - 1
        for position, value in itertools.product(
            (edges[:-1], edges[1:]), (values.lo[first:stop], values.hi[first:stop])
        ):
            assert np.all(np.abs(value - lines[part, CENTRE] - lines[part, SLOPE] * position) <= lines[part, ERROR])
            assert np.all((lines[part, LEAST] <= value) & (value <= lines[part, GREATEST]))


def test_a_tabulated_curve_is_enclosed_on_any_range():
    level, reach = scored_level(1024, 1e-9)
    quantiles = stats.gamma(2).ppf(level.edges)
    form = LinearForm(
        Node("curve", (variable("z"),), "x"),
        ["z"],
        curves={"x": ScoreCurve(Interval(quantiles[:-1], quantiles[1:]), reach)},
    )
    rng = np.random.default_rng(0)
    lo = rng.uniform(-reach, reach, 3000)
    hi = lo + 10.0 ** rng.uniform(-4, 1, 3000)
    found = form.enclose({"z": Interval(lo, hi)})
    assert np.array_equal(np.isinf(found.error), hi > reach - 1e-5)
    for share in (0, 0.3, 0.7, 1):
        z = np.minimum(lo + share * (hi - lo), reach)
        x = stats.gamma(2).isf(stats.norm.sf(z))
        assert np.all(np.abs(x - found.centre - found.slopes[0] * (z - found.middle[0])) <= found.error + 1e-6)
        assert np.all((found.image.lo <= x + 1e-6) & (x - 1e-6 <= found.image.hi))
