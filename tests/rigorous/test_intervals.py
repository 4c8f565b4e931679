"""Outward rounding and exact numbers, against mpmath and fractions."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st

import evidence as ev
from evidence.core import numbers
from evidence.core.grid import Grid
from evidence.rigorous import elementary
from evidence.rigorous.exact import decimal_above, decimal_below
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import down, up

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
PAIRS = st.tuples(FLOATS, FLOATS).map(sorted)


def interval(pair):
    return Interval(*map(np.float64, pair))


@given(PAIRS, PAIRS)
def test_arithmetic_encloses_the_exact_result(a, b):
    x, y = interval(a), interval(b)
    for p in map(Fraction, a):
        for q in map(Fraction, b):
            cases = [(x + y, p + q), (x - y, p - q), (x * y, p * q), *([(x / y, p / q)] if q else [])]
            assert all(float(found.lo) <= value <= float(found.hi) for found, value in cases)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "log10", "log1p", "sin", "cos", "tan", "atan", "tanh"])
@given(st.tuples(st.floats(-800, 800), st.floats(0, 4), st.floats(0, 1), st.sampled_from([1, 1e-3, 1e-12, 1e-310])))
def test_functions_enclose_mpmath(name, drawn):
    start, width, share, scale = drawn
    lo = (abs(start) if name[0] in "l" or name == "sqrt" else start) * scale
    hi = lo + width * scale
    found = getattr(elementary, name)(interval((lo, hi)))
    with mpmath.workdps(400):
        for point in (lo, hi, min(hi, lo + share * (hi - lo))):
            assert (
                mpmath.mpf(float(found.lo)) <= getattr(mpmath, name)(mpmath.mpf(point)) <= mpmath.mpf(float(found.hi))
            )


@given(st.floats(1e-5, 50), st.floats(-30, 30), st.integers(-9, 9))
def test_powers_enclose_mpmath(base, exponent, whole):
    with mpmath.workdps(60):
        found = elementary.power(interval((base, base)), interval((exponent, exponent)))
        assert float(found.lo) <= mpmath.mpf(base) ** mpmath.mpf(exponent) <= float(found.hi)
    found = elementary.whole_power(interval((-base, -base)), whole)
    assert float(found.lo) <= Fraction(-base) ** whole <= float(found.hi)


@pytest.mark.parametrize("u", [1e-15, 1e-9, 0.025, 0.5, 0.7, 1 - 1e-12])
def test_normal_quantiles_enclose_mpmath(u):
    found = ev.normal(0, 1).quantile(Fraction(u))
    with mpmath.workdps(60):
        assert found.lower <= mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(u) - 1) <= found.upper
    assert found.width < 1e-12


@given(st.fractions())
def test_floats_print_on_the_safe_side(value):
    below, above = decimal_below(value), decimal_above(value)
    assert Fraction(repr(below)) <= value <= Fraction(repr(above)) and above <= math.nextafter(below, math.inf)
    assert Fraction(numbers.text(below, -1)) <= value <= Fraction(numbers.text(above, 1))
    assert numbers.exact(numbers.plain(value)) == value


def test_bounds_print_rounded_outward():
    assert repr(ev.Bounds(0.12349, 0.12351, "enclosure")) == "[0.1234, 0.1236] (enclosure)"
    assert repr(ev.Bounds(1000.0012, 1000.0034, "exact")) == "[1000.0012, 1000.0034] (exact)"


@pytest.mark.parametrize("size", [1, 2, 3, 5, 13, 14, 40, 1000])
def test_default_grids_have_about_the_size_asked(size):
    grid = Grid.graded(size)
    assert 0.85 * size <= len(grid) <= size and grid.weights.min() > 0
    assert size < 1000 or max(grid.masses[0], grid.masses[-1]) < 1e-11


ATOMS = st.builds(
    lambda kind, x: (kind, x), st.sampled_from(["at_most", "below", "at_least", "above"]), st.integers(0, 4)
)


@given(ATOMS, ATOMS, ATOMS)
def test_events_follow_set_algebra(a, b, c):
    x = np.arange(-1, 5.5, 0.5)
    compare = {"at_most": np.less_equal, "below": np.less, "at_least": np.greater_equal, "above": np.greater}
    (e, p), (f, q), (g, r) = ((getattr(ev, kind)(at), compare[kind](x, at)) for kind, at in (a, b, c))
    assert np.array_equal(((e & f) | ~g).meets(Interval(x, x)), (p & q) | ~r)
    assert ~(e | f) == ~e & ~f


def test_events_refuse_mistakes():
    for mistake, words in [
        (lambda: ev.at_most(1) or ev.above(2), "combine events with"),
        (lambda: ev.between(2, 1), "reversed"),
        (lambda: ev.at_most(math.nan), "must be a number"),
    ]:
        with pytest.raises(ev.EvidenceError, match=words):
            mistake()


def test_rounding_makes_no_bound_of_nan():
    x = np.array([np.nan, np.inf, -np.inf, 0.0])
    largest = np.finfo(float).max
    assert down(x).tolist() == [-np.inf, largest, -np.inf, 0] and up(x).tolist() == [np.inf, np.inf, -largest, 0]
    assert (down(np.nan), up(np.nan)) == (-np.inf, np.inf)
