from fractions import Fraction

import numpy as np
import pytest

import evidence as ev
from evidence.core import deadline, work
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
from evidence.ranges.bisection import cells as searching
from evidence.ranges.bisection.proofs import is_defined, sign_of
from evidence.ranges.bisection.search import Limit, least
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


def formula(text):
    return Formula(parse(text, {name: variable(name) for name in "abc"}).result)


@pytest.mark.parametrize(("text", "c"), [("(a+b)^a * c", 1), ("(a + b*c)^a", ev.uniform(1, 2))])
def test_many_samples_do_not_starve_the_search(text, c):
    """The least value is exp(−1/e) = 0.692, at b = 0."""
    problem = ev.Problem(text, {"a": ev.interval(0.1, 1), "b": ev.interval(0, 1), "c": c})
    result = ev.monte_carlo(problem, samples=20_000, seed=0)
    assert result.cdf(0.692).upper == 0 and result.cdf(0.693).upper == 1


def test_a_samples_range_does_not_depend_on_its_batch():
    model, c = formula("a*a - a*c + b*b - a*b"), np.linspace(0.5, 1, 3000)
    wide = Interval(np.float64(-2), np.float64(2))
    together = model.sample_ranges({"a": wide, "b": wide, "c": Interval(c, c)}).outer
    assert together.lo == pytest.approx(-(c**2) / 3, abs=1e-8)
    for i in (0, 1234):
        alone = model.sample_ranges({"a": wide, "b": wide, "c": Interval(c[i], c[i])}).outer
        assert (alone.lo, alone.hi) == (together.lo[i], together.hi[i])


def test_equal_cells_of_a_table_are_searched_once():
    tops = np.tile([1.0, 2.0, 3.0], 10_000)
    found = formula("a*a - a + 1/(a - 2.5) * 0").enclose({"a": Interval(tops * 0, tops)})
    assert found.lo == pytest.approx(np.where(tops < 3, -0.25, -np.inf), abs=1e-8)


def test_searches_stop_at_the_deadline():
    model = formula("a * (1 - a)")
    with deadline.limited(-1):
        with pytest.raises(deadline.OutOfTimeError):
            model.enclose({"a": Interval(np.float64(0), np.float64(1))})
        with pytest.raises(deadline.OutOfTimeError):
            model.span({"a": Span(Fraction(0), Fraction(1))})


def one(lo, hi):
    return Interval(np.array([lo], float), np.array([hi], float))


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1.0, 1e150, 1e300])
def test_inner_extremes_are_found_at_every_scale(scale):
    """a·(1 − a/c) peaks at c/4, and b·(b/c − 1) is least at −c/4."""
    model = formula("a*(1 - a/c) - b*(b/c - 1)")
    box = {"a": one(0, scale), "b": one(scale / 8, 0.75 * scale), "c": one(scale, scale)}
    found = model.sample_ranges(box)
    assert found.outer.lo <= 7 / 64 * scale and scale / 2 <= found.outer.hi
    for ends in (found.outer, found.reached, model.enclose(box)):
        assert (ends.lo / scale, ends.hi / scale) == pytest.approx((7 / 64, 0.5), abs=1e-5)
    assert sign_of(formula("a*(a/c - 1) + 0.3*c").root, box) == 1
    assert sign_of(formula("a*(a/c - 1) + 0.2*c").root, box) == 0
    assert is_defined(formula("log(a*(a/c - 1) + 0.3*c)").root, box)
    assert not is_defined(formula("log(a*(a/c - 1) + 0.2*c)").root, box)


@pytest.mark.parametrize(
    ("text", "a", "ends"),
    [
        ("abs(log(a) - 500) + min(a, 1)", (1, np.inf), (1, np.inf)),
        ("a*(a - 3)", (-np.inf, np.inf), (-2.25, np.inf)),
        ("exp(30*a) - 30*a*exp(3)", (0, 1), (-2 * np.exp(3), np.exp(30) - 30 * np.exp(3))),
        ("1/(a*a - 2*a + 1.5)", (0, 3), (2 / 9, 2)),
        ("1/(a*a - 2)", (0, 3), (-np.inf, np.inf)),
        ("a + 1/(a*a - a - 1)", (0, 3), (-np.inf, np.inf)),
        ("where(a > 1, a*(3 - a), -a)", (0, 2), (-1, 2.25)),
        ("abs(floor(b) - 1)*a*(1 - a)", (0, 1), (0, 0.5)),
    ],
)
def test_half_lines_poles_and_jumps(text, a, ends):
    found = formula(text).enclose({"a": one(*a), "b": one(0, 3.5)})
    for sign, end, true in ((1, found.lo, ends[0]), (-1, found.hi, ends[1])):
        assert sign * end <= sign * true and end == pytest.approx(true, 1e-8, 1e-8)


def test_an_enclosure_that_gives_nan_closes_no_box():
    class AboveZero:
        def enough(self, best, first, owner):
            return np.zeros(len(owner))

    def broken(cells, boxes):
        nothing = np.full(len(boxes), np.nan)
        return boxes.bounded(nothing, boxes.split), nothing

    bound, found = least({"a": one(0, 1)}, ["a"], (1, -1), [broken], AboveZero(), Limit(50, np.inf, 5))
    assert bound.tolist() == [-np.inf] * 2 and found.tolist() == [np.inf] * 2


def test_slopes_are_not_followed_out_of_the_domain(monkeypatch):
    """The first stage is at least 0.05, but gets no work. The slope of 1/t − t has one sign across the pole."""
    monkeypatch.setattr(searching, "_COMMON_BOXES", -1e9)
    model = Formula(formula("t = a*a - a + 0.3; y = 1/t - t").root, defined=True)
    found = model.enclose({"a": Interval(np.zeros(100), np.linspace(1, 1.5, 100))})
    assert np.all(found.hi >= 20 - 0.05)


def test_a_search_is_charged_by_the_formulas_length_and_can_be_abandoned():
    def chain(steps):
        return formula("t0 = a;" + ";".join(f"t{k + 1} = t{k} + b*t{k}*(1 - t{k})" for k in range(steps)))

    box, spent = {"a": one(0.1, 0.11), "b": one(0.01, 0.02)}, []
    for model in (chain(3), chain(3), chain(30)):
        with work.metered(1000) as short:
            model.enclose(box)
        with work.metered() as meter:
            model.enclose(box)
        assert short.exhausted
        spent.append(meter.spent)
    assert spent[0] == spent[1] < spent[2] / 5


def test_a_formula_too_long_for_slopes_is_searched_without_them(monkeypatch):
    monkeypatch.setattr(searching, "_SLOPE_WORK", 0)
    found = formula("a*a - a*b + b*b - b").enclose({"a": one(0, 1), "b": one(0, 1)})
    assert found.lo <= -1 / 3 and (found.lo, found.hi) == pytest.approx((-1 / 3, 1), abs=1e-6)
