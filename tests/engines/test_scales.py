"""Each engine alone, where masses, values or their products underflow or overflow. The truths are closed forms."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from unittest import mock

import numpy as np
import pytest
from helpers import total

import evidence as ev
from evidence.core import work
from evidence.core.events import Event, Ray
from evidence.core.grid import Grid
from evidence.core.portion import WHOLE, Portion
from evidence.core.randomset import RandomSet, Tail
from evidence.engines.engine import End
from evidence.engines.free.boxes import OneBox
from evidence.engines.free.couplings import Couplings
from evidence.engines.free.diagram.engine import FreeDiagram
from evidence.engines.free.ordered.engine import StochasticOrders
from evidence.engines.free.packing.engine import PackedCells
from evidence.engines.free.ramps.engine import RampDuals
from evidence.engines.independent.box_tree.engine import BoxTree
from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.engines.independent.convolution import Composition
from evidence.engines.independent.diagram import IndependentDiagram
from evidence.engines.independent.joint_cells.engine import JointCells
from evidence.engines.resolution import FINE, Resolution
from evidence.engines.scope import Scope
from evidence.engines.spread import Spread
from evidence.geometry.lattice import independent_sum
from evidence.geometry.trimming import trimmed_box
from evidence.problem.problem import prepared
from evidence.rigorous.allowances.masses import kept_positive, weighted_sum_above, weighted_sum_below

INDEPENDENT = (JointCells, Composition, BoxTree, IndependentDiagram)
COARSE = Resolution(600, 100, 40, 40, 200, 6)
SIXTH = Fraction(1, 6)


@pytest.fixture(autouse=True)
def small_trees():
    with mock.patch.multiple(
        "evidence.engines.independent.box_tree.engine", _FIRST_SLICES=2**9, _FIRST_WORK=2e3, _TRIAL_WORK=1e3
    ):
        yield


def engine_on(kind, problem):
    scope = (Scope.independent if kind in INDEPENDENT else Scope.dependence_free)(prepared(problem, None, None))
    engine = kind(replace(scope, resolution=COARSE))
    assert engine.applies()
    return engine


def at_most(limit, sign=1):
    return Event.of([[Ray(sign, Fraction(limit), True)]])


def holds(steps, truth, direction=-1):
    """Whether the first step, if there is one, has the truth between its bound and its attained value."""
    step = next(steps, None)
    if step is None:
        return True
    found = step.run()
    outer = direction * math.inf if found.outer is None else found.outer
    inner = -direction * math.inf if found.inner is None else found.inner()
    return inner <= truth <= outer if direction > 0 else outer <= truth <= inner


@pytest.mark.parametrize("exponent", [-305, -200, 250])
@pytest.mark.parametrize(
    "kind", [JointCells, Composition, BoxTree, PackedCells, RampDuals, StochasticOrders, Couplings]
)
def test_a_sum_of_three_uniforms_at_any_scale(kind, exponent):
    unit = Fraction(10) ** exponent
    engine = engine_on(kind, total([ev.uniform(0, float(unit)) for _ in range(3)]))
    free = kind not in INDEPENDENT
    assert holds(engine.plausibility(at_most(unit)), Fraction(2, 3) if free else SIXTH, 1)
    assert holds(engine.quantile(End(1, SIXTH)), unit / 4 if free else unit)
    assert holds(engine.mean(1), unit * 3 / 2)
    assert holds(engine.shortfall(1, Portion(SIXTH)), unit / 4 if free else unit * 3 / 4)
    assert holds(engine.shortfall(1, Portion(SIXTH, True)), unit * 3 / 2 if free else unit * 9 / 4)


@pytest.mark.parametrize("exponent", [-305, -200, 250])
def test_a_tree_on_a_product_at_any_scale(exponent):
    """x·y has the CDF t·(1 − ln t), so its lowest share 2/e ends at 1/e and has the mean 3 / (8·e)."""
    unit = Fraction(10) ** exponent
    problem = ev.Problem("x*y", {"x": ev.uniform(0, float(unit)), "y": ev.uniform(0, 1)})
    engine, e = engine_on(BoxTree, problem), Fraction(math.e)
    assert holds(engine.plausibility(at_most(unit / e)), 2 / e, 1)
    assert holds(engine.shortfall(1, Portion(2 / e)), unit * 3 / (8 * e))


@pytest.mark.parametrize(
    ("kind", "count"),
    [(JointCells, 12), (JointCells, 15), (Composition, 30), (BoxTree, 6), (IndependentDiagram, 15)],
)
@pytest.mark.parametrize("size", [1, 10**299], ids=["one", "huge"])
def test_independent_events_whose_joint_mass_underflows(kind, count, size):
    inputs = {f"x{i}": ev.bernoulli(1e-100) for i in range(count)}
    engine = engine_on(kind, ev.Problem(f"{size:.0e}*min({', '.join(inputs)})", inputs))
    mass = Fraction(1, 10 ** (100 * count))
    assert holds(engine.plausibility(at_most(-size, -1)), mass, 1)
    assert holds(engine.plausibility(at_most(Fraction(size, 2))), 1 - mass, 1)
    assert next(engine.quantile(End(1, mass))).run().outer <= 0
    for sign in (1, -1):
        assert holds(engine.mean(sign), sign * size * mass)
        assert holds(engine.shortfall(sign, Portion(Fraction(1, 2), sign > 0)), sign * size * 2 * mass)


@pytest.mark.parametrize(("kind", "count"), [(PackedCells, 3), (FreeDiagram, 13), (OneBox, 30), (StochasticOrders, 3)])
def test_dependent_events_whose_own_mass_underflows(kind, count):
    mass = Fraction(1, 10**400)
    inputs = {f"x{i}": ev.focal([(0, 0, 1 - mass), (1, 1, mass)]) for i in range(count)}
    engine = engine_on(kind, ev.Problem(f"1e299*min({', '.join(inputs)})", inputs))
    for step in islice(engine.mean(-1), 1):
        assert (outer := step.run().outer) is None or outer <= -(10**299) * mass
    for step in islice(engine.plausibility(at_most(-1, -1)), 1):
        assert step.run().outer >= mass


def test_the_mean_of_twelve_rare_events_is_not_zero():
    inputs = {f"x{i}": ev.bernoulli(1e-100) for i in range(12)}
    found = ev.independent(ev.Problem(" and ".join(inputs), inputs)).mean()
    assert found.lower == 0 < found.upper < 1e-300


def test_an_input_beyond_the_trees_tables_is_not_taken_for_infinite():
    inputs = {"x": ev.uniform(1e250, 2e250), "y": ev.uniform(0, 1), "z": ev.uniform(0, 4)}
    engine = engine_on(BoxTree, ev.Problem("y*z*abs(x-1e260)/(x-1e260)+y", inputs))
    assert holds(engine.plausibility(at_most(0)), Fraction(3, 4), 1)


@pytest.mark.parametrize("method", [ev.independent, ev.dependence_free])
def test_a_quantile_past_the_largest_float(method):
    c, d = ev.focal([(1e179, 2e179, 0.5), (2e179, 4e179, 0.5)]), ev.focal([(1, 2, 0.5), (2, 3, 0.5)])
    found = method(ev.Problem("(c*c + 1)*d/(1+d)", {"c": c, "d": d})).quantile(0.3)
    assert found.lower > 1e307 and found.upper == math.inf


@pytest.mark.parametrize("kind", [IndependentDiagram, FreeDiagram])
@pytest.mark.parametrize("size", [10**200, Fraction(1, 10**200)], ids=["huge", "tiny"])
def test_a_diagram_whose_values_are_no_floats(kind, size):
    """Each input is `size` or twice that, so the least of the 2¹³ outputs is 4·size³ + size."""
    inputs = {f"x{i}": ev.focal([(size, size, 0.5), (2 * size, 2 * size, 0.5)]) for i in range(13)}
    engine = engine_on(kind, ev.Problem("x0*x1*x2 + x3*x4*x5 + x6*x7*x8 + x9*x10*x11 + x12", inputs))
    least = 4 * Fraction(size) ** 3 + size
    assert holds(engine.plausibility(at_most(least)), Fraction(1, 2**13 if kind in INDEPENDENT else 2), 1)
    assert holds(engine.quantile(End(1, Fraction(1, 2**14))), least)
    if kind in INDEPENDENT:
        assert holds(engine.mean(1), 4 * (Fraction(3, 2) * size) ** 3 + Fraction(3, 2) * size)


def of_three(formula):
    return Scope.independent(prepared(ev.Problem(formula, {name: ev.uniform(1, 2) for name in "xyz"}), None, None))


def test_a_long_formula_gets_fewer_cells():
    short, long = (of_three("z + " + "sqrt(2*(1 + " * depth + "x*y" + "))" * depth).layouts for depth in (2, 45))
    assert short.likely_slices(FINE, False) > 90
    for half_line in (False, True):
        assert long.likely_slices(FINE, half_line) < short.likely_slices(FINE, half_line)


@pytest.mark.parametrize("kind", [JointCells, Composition])
@pytest.mark.parametrize("formula", ["(x + y)/z", "sin(5*x*y) + z"])
def test_the_forecast_of_a_first_step_is_near_its_work(kind, formula):
    step = next(kind(of_three(formula)).plausibility(at_most(2)))
    assert step.cost / 3 < step.run().work < 3 * step.cost


def test_a_spread_gives_up_a_long_search():
    formula = " + ".join(f"sin({k}*x*y)*cos(x*z/{k})" for k in range(1, 20))
    case = prepared(ev.Problem(formula, {name: ev.possibility(0, 3, 6, 9) for name in "xyz"}), None, None)
    with work.metered() as meter:
        assert 0 < Spread.sampled(case).width < 40
    assert meter.spent < 4e5


def test_a_light_cell_with_a_large_value_is_not_lost_in_the_solvers_tolerance():
    """Whatever the dependence, the mean of a sum is 2·(1e-11·1e11)."""
    rare = [(0, 0, 1 - Fraction(1, 10**11)), (10**11, 10**11, Fraction(1, 10**11))]
    engine = engine_on(PackedCells, total([ev.focal(rare), ev.focal(rare)]))
    assert holds(engine.mean(1), 2) and holds(engine.mean(-1), -2)


def test_a_tiny_negative_value_stays_below_zero_on_a_coarse_lattice():
    tiny, wide = Tail(np.array([-1e-300]), np.ones(1)), Tail(np.array([0, 1e100]), np.array([0.5, 1]))
    assert independent_sum([tiny, wide], 100).at(-1e-300) >= 0.5


def test_weighted_sums_against_fractions():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = rng.choice([-1, 0, 1], 3) * 10.0 ** rng.integers(-323, 308, 3)
        masses = [Fraction(1, 10 ** int(power)) for power in rng.integers(0, 500, 3)]
        floats = kept_positive(np.array(masses, float))
        truth = sum(Fraction(value) * mass for value, mass in zip(values, masses, strict=True))
        assert weighted_sum_below(values, floats) <= truth <= weighted_sum_above(values, floats)


def test_a_nan_shows_nothing():
    values, masses = np.array([1.0, np.nan]), np.array([0.5, 0.5])
    assert weighted_sum_below(values, masses) == WHOLE.mean_below(values, masses) == -math.inf
    sums = UniformSums.of(np.ones((2, 1)))
    assert [sums.share_below(values[1:], side) for side in (-1, 1)] == [0, 1]


@pytest.mark.parametrize("ends", [(0, 1e-200), (0.99e150, 1.01e150), (-1e300, 1e300), (1, 3)])
def test_the_variance_of_two_points_at_any_scale(ends):
    least, most = RandomSet(np.array(ends, float), np.array(ends, float), np.array([1, 1023]) / 1024).variance()
    assert least <= (Fraction(ends[1]) - Fraction(ends[0])) ** 2 * Fraction(1023, 1024**2) <= most


def test_a_grids_levels_hold_an_edge_that_underflows():
    grid = Grid.of_masses([Fraction(1, 10**400), Fraction(1)])
    assert grid.levels.lo[1] <= grid.level(1) <= grid.levels.hi[1]
    assert grid.masses[0] > 0


def test_the_mass_outside_a_core_allows_for_the_rounding_of_its_levels():
    box, outside = trimmed_box({"x": ev.uniform(0, 1)}, 1.6 * 2.0**-51 * 1.5)
    assert box["x"].lo + (1 - box["x"].hi) <= outside
