"""Linear enclosures and rewritten forms, against mpmath."""

import os
from contextlib import suppress
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from helpers import random_formula

import evidence as ev
from evidence import EvidenceError
from evidence.formulas.node import ordered, variable
from evidence.formulas.parser import parse
from evidence.ranges.bisection.proofs import is_defined, sign_of
from evidence.ranges.linear import LinearForm
from evidence.ranges.rewriting import Rewriter
from evidence.ranges.rewriting.roots import without_cancellation
from evidence.rigorous.intervals import Interval

FUZZ = int(os.environ.get("FUZZ", "1"))
NAMES = list("abc")
PLAIN = {"neg": mp.fneg, "add": mp.fadd, "mul": mp.fmul, "div": mp.fdiv, "abs": abs, "min": min, "max": max}
PLAIN |= {"pow": mp.power, "whole_power": mp.power, "log2": lambda x: mp.log(x, 2)}
PLAIN |= {"lt": lambda a, b: mp.mpf(a < b), "le": lambda a, b: mp.mpf(a <= b), "eq": lambda a, b: mp.mpf(a == b)}


def read(text):
    return parse(text, {name: variable(name) for name in [*NAMES, "d"]}).result


def precisely(root, point):
    """The value at 60 digits, or None where there is none."""
    values = {}
    for node in ordered(root):
        args = [values[arg] for arg in node.args]
        if node.op == "where":
            value = None if args[0] is None else args[1] if args[0] else args[2]
        elif not args:
            value = point[node.value] if node.op == "input" else +mp.pi if node.op == "pi" else mp.mpmathify(node.value)
        elif any(arg is None for arg in args):
            value = None
        else:
            try:
                value = (PLAIN.get(node.op) or getattr(mp, node.op))(*args, *[node.value] * (node.value is not None))
            except ZeroDivisionError:
                value = None
        values[node] = value if isinstance(value, mp.mpf) and abs(value) < mp.mpf(10) ** 10**7 else None
    return values[root]


def random_boxes(rng, count):
    centres = rng.normal(0, 2, (3, count)) * 10.0 ** rng.choice([0, 0, 0, -8, 5], (3, count))
    halves = np.abs(centres) * 10.0 ** rng.uniform(-12, 0.5, count) * rng.choice([0, 1, 1, 1], (3, count))
    return {name: Interval(c - h, c + h) for name, c, h in zip(NAMES, centres, halves, strict=True)}


def check_enclosures(root, box, rng):
    found = LinearForm(root, NAMES).enclose(box)
    for k in np.flatnonzero(np.isfinite(found.error)):
        for shares in np.clip(rng.uniform(-0.5, 1.5, (3, len(NAMES))), 0, 1):
            point = {
                n: x.lo[k] + mp.mpf(t) * (mp.mpf(x.hi[k]) - x.lo[k])
                for (n, x), t in zip(box.items(), shares, strict=True)
            }
            value = precisely(root, point)
            line = found.centre[k] + sum(
                found.slopes[i, k] * (point[n] - found.middle[i, k]) for i, n in enumerate(NAMES)
            )
            assert value is not None and abs(value - line) <= found.error[k]
            assert found.image.lo[k] <= value <= found.image.hi[k]
    return found


@pytest.mark.parametrize("seed", range(60))
@mp.workdps(60)
def test_enclosures_of_random_formulas_hold(seed):
    rng = np.random.default_rng(seed)
    check_enclosures(read(random_formula(rng, NAMES, depth=4)[0]), random_boxes(rng, 40), rng)


@pytest.mark.parametrize(
    "text",
    [
        "a^b",
        "a^-1.3 + b^0.3 * c^7.5",
        "log(1 + exp(a - b))",
        "a / (a + b)",
        "a^-3 * b^5",
        "1e-200*a*b + pi*c",
        "sqrt(a*a)",
    ],
)
@mp.workdps(60)
def test_enclosures_of_each_kind_of_step_hold(text):
    rng = np.random.default_rng(0)
    assert np.isfinite(check_enclosures(read(text), random_boxes(rng, 150), rng).error).sum() > 10


def boxes_at_all_scales(rng, count):
    within_limit, anywhere = rng.uniform(-170, 145, (3, count)), rng.uniform(-324, 300, (3, count))
    exponents = np.where(rng.random((3, count)) < 0.8, within_limit, anywhere)
    centres = rng.choice([1, 1, -1], (3, count)) * 10.0**exponents
    halves = np.abs(centres) * 10.0 ** rng.choice([-9, -4, -1, 0, 0.5], (3, count))
    centres *= rng.random((3, count)) < 0.9
    return {name: Interval(c - h, c + h) for name, c, h in zip(NAMES, centres, halves, strict=True)}


@pytest.mark.parametrize(
    "text",
    [
        "b*c/hypot(a, 1e120*c)",
        "a*b*c",
        "a/b/c",
        "a*b/(a + c)",
        "c * sqrt(a) / b^2",
        "a^-2.5 * b",
        "(a^-3.5 + b) * c",
        "log(a) * b * c",
        "max(a*b, c) / a",
        "atan(a*b) * c",
        "(1 + 1e-400)*a - a",
        "b + 1e-400",
    ],
)
@mp.workdps(1000)
def test_enclosures_hold_at_all_scales(text):
    rng = np.random.default_rng(0)
    assert np.isfinite(check_enclosures(read(text), boxes_at_all_scales(rng, 60 * FUZZ), rng).error).any()


@pytest.mark.parametrize("seed", range(5 * FUZZ))
@mp.workdps(1000)
def test_enclosures_of_random_formulas_hold_at_all_scales(seed):
    rng = np.random.default_rng(seed)
    while True:
        with suppress(EvidenceError):  # it divides by a − a
            root = read(random_formula(rng, NAMES, 3, ("sqrt", "abs", "log", "atan", "min", "max"), "+-**//")[0])
            break
    check_enclosures(root, boxes_at_all_scales(rng, 60), rng)


def test_a_slope_that_underflows_does_not_narrow_a_probability():
    inputs = {"a": ev.uniform(-1e120, 4e120), "b": ev.uniform(-1e-100, 1e-100), "c": ev.uniform(1, 2)}
    bounds = ev.independent(ev.Problem("b*c/hypot(a, 1e120*c)", inputs), tol=0.1).cdf(3e-221)
    a, c = np.meshgrid(np.linspace(-1, 4, 2001)[1::2], np.linspace(1, 2, 2001)[1::2])
    assert bounds.lower <= np.mean(np.minimum(1, 0.5 + 0.15 * np.hypot(a, c) / c)) <= bounds.upper


@pytest.mark.parametrize("text", ["a*b/(a + c) - sqrt(a)*sin(b)", "exp(a - b)^c + atan(a*c)", "log(a + b) * tanh(c)^3"])
def test_the_error_falls_as_the_square_of_the_width(text):
    halves = np.array([1e-2, 1e-3])
    error = (
        LinearForm(read(text), NAMES)
        .enclose({n: Interval(x - halves, x + halves) for n, x in zip(NAMES, (1, 2, 3), strict=True)})
        .error
    )
    assert 80 < error[0] / error[1] < 125


def test_proofs_see_what_intervals_do_not():
    box = {"a": Interval(-50.0, 50.0), "b": Interval(1.0, 2.0)}
    assert sign_of(read("sqrt(a^2 + b) - a"), box) == 1 and is_defined(read("1 / (sqrt(a^2 + b) - a)"), box)
    assert sign_of(read("sqrt(a^2 + b) - a - 0.01"), box) == 0 and not is_defined(read("1 / (a*a - 2*a + b)"), box)


@pytest.mark.parametrize("seed", range(120))
@mp.workdps(60)
def test_every_form_states_the_same_event(seed):
    rng = np.random.default_rng(seed)
    while True:
        with suppress(EvidenceError):  # it divides by a − a
            root = read(random_formula(rng, NAMES, 4, ("sqrt", "abs", "log", "exp", "min", "max"), "+-**//")[0])
            break
    lows = rng.choice([0.5, 0.5, 0.5, -3, -1], 3)
    core = {name: Interval(low, low + 2) for name, low in zip(NAMES, lows, strict=True)}
    points = [{name: mp.mpf(rng.uniform(x.lo, x.hi)) for name, x in core.items()} for _ in range(8)]
    values = [precisely(root, point) for point in points]
    limit = Fraction(float(next((each for each in values if each is not None and abs(each) < 1e9), 0))) + Fraction(
        1, 1000
    )
    rewriter, sign = Rewriter(root, core), int(rng.choice([1, -1]))
    for form in rewriter.forms(sign * limit, sign)[1:] + rewriter.forms(None, sign)[1:]:
        level = form.level(sign * limit)
        for point, value in zip(points, values, strict=True):
            found = precisely(form.root, {n: mp.log(x) if n in form.logged else x for n, x in point.items()})
            assert found <= level.hi if sign * value <= sign * mp.mpmathify(limit) else found > level.lo


@pytest.mark.parametrize(
    ("text", "reads"),
    [
        ("a*b/d + a*c/d", 4),
        ("a / (a + b)", 2),
        ("(a + b) / a", 2),
        ("a * sqrt(b / a)^2", 1),
        ("(a + b)^2 - a^2 - b^2", 2),
        ("a / (1 + a/b + a*c)", 3),
        ("log(a*b) - log(a)", 1),
        ("(a*a + a*b + c) / (a + b)", 4),
    ],
)
def test_factoring_reads_inputs_as_seldom_as_a_person_would(text, reads):
    assert Rewriter(read(text), dict.fromkeys("abcd", Interval(1.0, 2.0))).factored.uses.total() == reads


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(a^2 + b) - a",
        "(-a + sqrt(a*a + 4*b*c)) / (2*b)",
        "c - a/2 + sqrt(a^2/4 + b^2)",
        "3*sqrt(b + (2*(a - c))^2) + 6*(a - c)",
        "u = 9*b; sqrt(u^2 - a/1000) - u",
    ],
)
@mp.workdps(60)
def test_the_root_of_a_quadratic_is_rewritten_without_cancellation(text):
    root, core = read(text), {"a": Interval(-1e4, 1e4), "b": Interval(1.0, 2.0), "c": Interval(1.0, 2.0)}
    steady, rng = without_cancellation(root, core), np.random.default_rng(0)
    assert steady != root
    for point in ({name: mp.mpf(rng.uniform(x.lo, x.hi)) for name, x in core.items()} for _ in range(20)):
        assert abs(precisely(steady, point) / precisely(root, point) - 1) < 1e-40


def test_a_rewritten_root_is_proved_defined_only_if_it_is():
    core = {"a": Interval(-1e8, 1e8), "b": Interval(1.0, 2.0)}
    assert Rewriter(read("1 / (sqrt(a^2 + b) - a)"), core).is_defined
    for text in ("sqrt(a^2 + b) - a + 1/a - 1/a", "sqrt(a^2 + b + 1/a - 1/a) - a", "sqrt(a^2 + b - 1.5) - a"):
        assert not Rewriter(read(text), core).is_defined


def test_nothing_is_cancelled_where_the_formula_may_be_undefined():
    assert len(Rewriter(read("a / a + b"), dict.fromkeys("ab", Interval(-1.0, 2.0))).forms(Fraction(1))) == 1
