"""Exact arithmetic on ties is bounded by counted work, and what no threshold changes is done once."""

from fractions import Fraction

import numpy as np
import pytest

import evidence as ev
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
from evidence.geometry.ties import TIE, EdgeOfDomain, TieDecider
from evidence.ranges.budget import Effort
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import REALS, Interval
from evidence.rigorous.rational import Span


def formula(text):
    return Formula(parse(text, {name: variable(name) for name in "ab"}).result)


def span(lo, hi):
    return Span(Fraction(lo), Fraction(hi))


def test_undefined_cells_are_looked_at_once():
    cells, looks = [{"a": span("0.1", "1.1")}, {"a": span(0, 1)}], []
    rescue = EdgeOfDomain(formula("sqrt(a - 0.1)"), 10)
    for _ in range(3):
        image = rescue.mended(REALS.spread((2,)), lambda i: looks.append(i) or cells[i])
        assert image.lo.tolist() == [0, -np.inf] and image.hi.tolist() == [1, np.inf]
    assert looks == [0, 1]


@pytest.mark.filterwarnings("ignore")
def test_a_focal_element_at_the_edge_of_the_domain_stays_defined():
    inputs = {
        "a": ev.focal([(0.1, 1.1, 0.5), (0, 1, 0.25), (4.1, 9.1, 0.25)]),
        "b": ev.focal([(0, 0, 0.5), (1, 1, 0.5)]),
    }
    result = ev.independent(ev.Problem("sqrt(a - 0.1) + b", inputs))
    assert tuple(result.cdf(1)) == (0.25, 0.75) and tuple(result.cdf(2)) == (0.5, 0.875)


def test_a_search_that_runs_out_of_effort_still_encloses():
    model, box = formula("a^3 - a*b + b^3 - b"), {"a": span(0, 2), "b": span(0, 2)}
    effort = Effort(500)
    short, full = model.span(box, effort), model.span(box)
    assert short.lo < full.lo and short.hi >= full.hi and -500 < effort.left <= 0


def test_a_dear_tie_uses_up_the_budget_of_many():
    """The least value is 0, along a diagonal, which no search closes in on."""
    model, looks = formula("a*a - 2*a*b + b*b"), []
    referee = TieDecider(model, ev.below(0), None, 1e-6, 2000 // TIE)
    image = Interval(np.full(5, -1e-9), np.ones(5))
    assert referee.meets(image, lambda i: looks.append(i) or {"a": span(0, 1), "b": span(0, 1)}).all()
    assert looks == [0] and referee.budget == 0
