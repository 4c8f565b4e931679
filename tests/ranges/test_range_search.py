from fractions import Fraction

import numpy as np
import pytest

import evidence as ev
from evidence.core import deadline
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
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
    together = model.enclose_apart({"a": wide, "b": wide, "c": Interval(c, c)})
    assert together.lo == pytest.approx(-(c**2) / 3, abs=1e-8)
    for i in (0, 1234):
        alone = model.enclose_apart({"a": wide, "b": wide, "c": Interval(c[i], c[i])})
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
