"""The search on many cells, against fractions, dense samples, mpmath and closed forms."""

import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import evidence as ev
from evidence.formulas.node import Node, ordered, variable
from evidence.formulas.parser import parse
from evidence.ranges.bisection import cells as searching
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.slopes import slope
from evidence.ranges.formula import Formula
from evidence.rigorous import signed
from evidence.rigorous.intervals import Interval
from evidence.rigorous.signed import Signed

NAMES = "abc"
SHAPES = (
    *("({} + {})", "({} - {})", "({} * {})", "({} / {})") * 3,
    *("min({}, {})", "max({}, {})", "hypot({}, {})", "({})^2", "({})^3", "({})^4", "({})^-2", "({})^0.3", "-({})"),
    *("sqrt({})", "log({})", "exp({}/4)", "sin({})", "abs({})", "atan({})", "(2 + {})", "(a + 3)^({}/9)"),
)
PRECISE = {
    "add": operator.add, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg, "min": min, "max": max,
    "abs": abs, "pow": operator.pow, "whole_power": operator.pow,
}  # fmt: skip


def formula(text):
    return Formula(parse(text, {name: variable(name) for name in NAMES}).result)


def drawn_text(rng, depth=4):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(list(NAMES))
    return rng.choice(SHAPES).format(drawn_text(rng, depth - 1), drawn_text(rng, depth - 1))


def drawn_cells(rng, size):
    """Each input is positive, negative or either, and a point, narrow or wide."""
    cells = {}
    for name in NAMES:
        lo = rng.uniform(*[(0.2, 3), (0.2, 3), (-4, -2), (-2, 2)][rng.integers(4)], size)
        cells[name] = Interval(lo, lo + rng.choice([0, 0.1, 1.5, 1.5]) * rng.random(size))
    return cells


def precisely(root, point):
    values = {}
    for node in ordered(root):
        if node.op == "input":
            values[node] = point[node.value]
        elif node.op == "constant":
            values[node] = mpmath.mpf(node.value.numerator) / node.value.denominator
        else:
            arguments = [values[arg] for arg in node.args] + [node.value] * (node.value is not None)
            values[node] = (PRECISE.get(node.op) or getattr(mpmath, node.op))(*arguments)
    return values[root]


@pytest.mark.parametrize("op", ["add", "mul", "div"])
@pytest.mark.parametrize("scale", [1.0, 1e-160, 1e160])
def test_signed_arithmetic_holds_the_exact_results(op, scale):
    rng, batch = np.random.default_rng(0), Batch([Node(op, (variable("a"), variable("b")))])
    for first in ((0, 1), (-1, 0), (-1, 1)):
        for second in ((0.1, 1), (-1, -0.1), (-1, 1)):
            a, b = (Interval(*np.sort(rng.uniform(*ends, (2, 20)) * scale, axis=0)) for ends in (first, second))
            (found,) = batch.run({"a": a, "b": b})
            assert np.all(found.lo * found.sign >= 0 if found.sign > 0 else found.hi <= 0) or not found.sign
            for x, y in ((x, y) for x in (a.lo, a.hi) for y in (b.lo, b.hi)):
                for i in range(20):
                    assert float(found.lo[i]) <= PRECISE[op](Fraction(x[i]), Fraction(y[i])) <= float(found.hi[i])


def test_a_divisor_that_touches_zero_is_left_to_the_general_arithmetic():
    with pytest.raises(FloatingPointError):
        signed.divide(Signed.of(Interval(1.0, np.inf)), Signed.of(Interval(-0.0, 1.0)))


@pytest.mark.parametrize("seed", range(60))
def test_ranges_hold_every_value_and_reach_what_they_claim(seed, monkeypatch):
    monkeypatch.setattr(searching, "_LEAST_WORK", 4e3 if seed % 2 else 0)  # so that some searches stay unfinished
    rng = np.random.default_rng(seed)
    model, cells = formula(f"{drawn_text(rng)} + a*b/7"), drawn_cells(rng, 80)
    monkeypatch.setattr(searching, "_COMMON_BOXES", 500)
    found, table = model.sample_ranges(cells), model.enclose(cells).spread((80,))
    shares = np.clip(rng.uniform(-0.3, 1.3, (3, 1500, 1)), 0, 1)
    points = {n: np.minimum(x.lo + u * (x.hi - x.lo), x.hi) for (n, x), u in zip(cells.items(), shares, strict=True)}
    values = model.program.intervals({name: Interval(x, x) for name, x in points.items()})
    for outer in (found.outer, table):
        assert np.all((outer.lo <= values.hi) & (values.lo <= outer.hi))
    # A value that is claimed must lie in the other enclosure too.
    play = 1e-7 * (1 + np.abs(values.lo[0]))
    assert not np.any((found.reached.lo < table.lo - play) | (found.reached.hi > table.hi + play))
    with mpmath.workdps(60):
        for cell in np.flatnonzero(np.isfinite(found.outer.lo) & np.isfinite(found.outer.hi))[:8]:
            for row in (values.lo[:, cell].argmin(), values.hi[:, cell].argmax()):
                value = precisely(model.root, {name: mpmath.mpf(x[row, cell]) for name, x in points.items()})
                assert found.outer.lo[cell] <= value <= found.outer.hi[cell]


@pytest.mark.parametrize("seed", range(80))
def test_slopes_by_elasticities_are_the_derivatives(seed):
    rng = np.random.default_rng(seed)
    model, point = formula(f"{drawn_text(rng)} * b"), dict(zip(NAMES, rng.uniform(0.3, 2, 3), strict=True))
    box = {name: Interval.at(np.array([x])) for name, x in point.items()}
    if np.any(model.undefined(box)):
        model = formula("a*b/(a + b*c) - sqrt(a + c)/b")
    nodes = ordered(model.root)
    nonzero = {n for n, x in zip(nodes, Batch(nodes).run(box), strict=True) if x.lo * x.hi > 0 and rng.random() < 0.9}
    with mpmath.workdps(80):
        at, step = {name: mpmath.mpf(x) for name, x in point.items()}, mpmath.mpf(10) ** -30
        for name in model.names:
            true = (precisely(model.root, at | {name: at[name] + step}) - precisely(model.root, at)) / step
            (found,) = Batch([slope(model.root, name, nonzero)]).run(box)
            assert found.lo.item() <= true + 1e-20 and true - 1e-20 <= found.hi.item()


def test_elasticities_show_a_sign_over_many_orders_of_magnitude():
    root, wide = formula("a^2*b/(a*b + c*a + c)").root, Interval(np.array([1e-3]), np.array([1e3]))
    (found,) = Batch([slope(root, "a", set(ordered(root)))]).run(dict.fromkeys(NAMES, wide))
    assert found.lo > 0


def test_the_root_of_a_quadratic_is_not_taken_for_undefined():
    c = np.linspace(1, 2, 5000)
    found = (
        formula("1/(sqrt((a*b)^2 + c) - a*b)")
        .sample_ranges({"a": Interval(-50.0, 100.0), "b": Interval(1.0, 10.0), "c": Interval(c, c)})
        .outer
    )
    assert found.hi == pytest.approx((np.sqrt(1e6 + c) + 1000) / c, rel=1e-8)


def test_what_a_later_stage_reaches_rests_on_what_an_earlier_one_reached(monkeypatch):
    """The first stage is (a − b)², with the range [0, 1], and its search gets no work."""
    monkeypatch.setattr(searching, "_ROUNDS", 0)
    c = np.linspace(1, 2, 100)
    model = formula("t = a*a - 2*a*b + b*b; y = t*c + t^3")
    found = model.sample_ranges({"a": Interval(c, c + 1), "b": Interval(c, c + 1), "c": Interval(c, c)})
    assert np.all(found.unfinished) and np.all(found.outer.lo < -0.1)
    assert np.all(found.reached.lo >= -1e-9) and np.all(found.reached.hi <= c + 1 + 1e-9)


def test_layers_searched_together_keep_their_own_ranges():
    problem = ev.Problem("x*(2 - x) + x*y*0 + y", {"x": ev.possibility(0, 1, 2), "y": ev.uniform(0, 1)})
    result = ev.hybrid(problem, samples=3000, seed=0)
    result.average()
    for alpha in (0, 0.35, 0.95):
        image = result.cut(alpha).layers[0].image
        assert image.hi - image.lo == pytest.approx((1 - alpha) ** 2, abs=1e-7)
