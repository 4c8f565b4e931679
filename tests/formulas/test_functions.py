"""Each function's enclosures, slopes, trace and SymPy form, against mpmath."""

import itertools
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import BOTH, alone, encloses
from scipy import special

import evidence as ev
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


def erfc(x):
    """mpmath's own is slow or fails far out, where only the side of the limit matters."""
    return mp.erfc(max(-100, min(x, 100)))


CASES = {
    "asin(x)": (mp.asin, lambda x: np.arcsin(x)),
    "acos(x)": (mp.acos, lambda x: np.arccos(x)),
    "sinh(x)": (mp.sinh, lambda x: np.sinh(x)),
    "asinh(x)": (mp.asinh, lambda x: np.arcsinh(x)),
    "cosh(x)": (mp.cosh, lambda x: np.cosh(x)),
    "exp(x)": (mp.exp, lambda x: np.exp(x)),
    "log(x)": (mp.log, lambda x: np.log(x)),
    "log2(x)": (lambda x: mp.log(x, 2), lambda x: np.log2(x)),
    "log10(x)": (mp.log10, lambda x: np.log10(x)),
    "log1p(x)": (mp.log1p, lambda x: np.log1p(x)),
    "expm1(x)": (mp.expm1, lambda x: np.expm1(x)),
    "erf(x)": (mp.erf, lambda x: special.erf(x)),
    "erfc(x)": (erfc, lambda x: special.erfc(x)),
    "floor(x)": (mp.floor, lambda x: np.floor(x)),
    "ceil(x)": (mp.ceil, lambda x: np.ceil(x)),
    "sign(x)": (mp.sign, lambda x: np.sign(x)),
    "atan2(x, y)": (mp.atan2, lambda x, y: np.arctan2(x, y)),
    "hypot(x, y)": (mp.hypot, lambda x, y: np.hypot(x, y)),
    "x ** y": (lambda x, y: x**y if x > 0 else mp.nan, lambda x, y: x**y),
    "log(x, y)": (
        lambda x, y: mp.log(x, y) if min(x, y) > 0 and y != 1 else mp.nan,
        lambda x, y: np.log(x) / np.log(y),
    ),
    "log(exp(x) + exp(y))": (lambda x, y: mp.log(mp.exp(x) + mp.exp(y)), lambda x, y: np.log(np.exp(x) + np.exp(y))),
    "log(1 + exp(x))": (lambda x: mp.log1p(mp.exp(x)), lambda x: np.log(1 + np.exp(x))),
    "1 - exp(x)": (lambda x: -mp.expm1(x), lambda x: 1 - np.exp(x)),
    "exp(x) / (1 + exp(x))": (lambda x: 1 / (1 + mp.exp(-x)), lambda x: np.exp(x) / (1 + np.exp(x))),
}


def draw(rng):
    kind = rng.integers(6)
    scale = 10.0 ** rng.choice([-320, -30, -8, -3, 0, 0, 0, 1.3, 3])
    return float(
        [rng.integers(-2, 3), 1 + rng.normal() * 1e-5, rng.uniform(-1, 1)][kind] if kind < 3 else rng.normal() * scale
    )


def holds(found, value, digits=380):
    """Within the oracle's own precision."""
    margin = abs(value) * mp.mpf(10) ** -digits
    lo, hi = (mp.mpmathify(end if isinstance(end, Fraction) else float(end)) for end in (found.lo, found.hi))
    return lo <= value + margin and value - margin <= hi


@pytest.mark.parametrize("text", CASES)
@mp.workdps(400)
def test_enclosures_hold_the_values_and_slopes_hold_the_difference_quotients(text):
    rng, truth = np.random.default_rng(1), CASES[text][0]
    (stage,) = Formula(parse(text, {name: variable(name) for name in "xy"}).result).stages
    names, checked = sorted(stage.root.uses), 0
    for _ in range(120):
        ends = {name: sorted([first := draw(rng), rng.choice([first, draw(rng), draw(rng)])]) for name in names}
        box = {name: Interval(*np.array(each)) for name, each in ends.items()}
        spans = {name: Span(*map(Fraction, each)) for name, each in ends.items()}
        marks = [{mp.mpf(v) for v in (lo, hi, np.clip(0, lo, hi))} for lo, hi in ends.values()]
        values = {point: truth(*point) for point in itertools.product(*marks)}
        if not all(isinstance(v, mp.mpf) and mp.isfinite(v) for v in values.values()):
            continue
        checked += 1
        for found in (stage.program.intervals(box), stage.program.spans(spans)):
            assert all(holds(found, value) for value in values.values()), ends
        pole = text == "log(x, y)" and ends["y"][0] < 1 < ends["y"][1]
        for i, name in enumerate([] if pole else names):
            slopes = stage.slope(name).intervals(box), stage.slope(name).spans(spans)
            for p, q in itertools.combinations(values, 2):
                if p[:i] + p[i + 1 :] == q[:i] + q[i + 1 :] and values[p] != values[q]:
                    quotient = (values[p] - values[q]) / (p[i] - q[i])  # which loses up to 324 digits
                    assert all(holds(slope, quotient, 60) for slope in slopes), (name, ends)
    assert checked >= 10


@pytest.mark.parametrize("text", CASES)
def test_text_trace_and_sympy_agree_and_are_tight(text):
    truth, function = CASES[text]
    point = {"x": 0.3, "y": 1.7} if "y" in text else {"x": 0.3}
    expected = float(truth(*map(mp.mpf, point.values())))
    inputs = {name: ev.interval(value, value + 1e-13) for name, value in point.items()}
    for problem in (ev.Problem(text, inputs), ev.Problem(function, inputs)):
        assert encloses(ev.independent(problem).quantile(0.5), expected, expected, 1e-11, noise=1e-15)
        symbols = {sympy.Symbol(name, real=True): value for name, value in point.items()}
        assert float(problem.expression.subs(symbols)) == pytest.approx(expected)


def test_erfc_keeps_within_its_allowance_down_to_underflow():
    (stage,) = Formula(parse("erfc(x)", {"x": variable("x")}).result).stages
    points = np.random.default_rng(0).uniform(-6, 28, 1500)
    found = stage.program.intervals({"x": Interval.at(points)})
    with mp.workdps(40):
        assert all(holds(found[i], mp.erfc(x)) for i, x in enumerate(points))


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("text", "ends", "limit", "truth"),
    [
        ("log(1 + exp(x))", (800, 900), 1000, 1),
        ("1e10 * log(1 + x)", (1e-10, 2e-10), 0.9999999, 0),
        ("1e20 * (1 - exp(-x))", (1e-20, 2e-20), 0.99, 0),
        ("1e18 * ((1 + x)^2.5 - 1)", (1e-18, 2e-18), 2.4, 0),
        ("exp(x) / (1 + exp(x))", (800, 900), 0.99, 0),
        ("floor(log2(x))", (8, 15), 2, 0),
    ],
)
def test_overflow_and_cancellation_do_not_widen_the_answer(method, text, ends, limit, truth):
    assert method(alone(ev.interval(*ends), text)).cdf(limit) == (truth, truth)


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("text", "ends", "limit", "truth"),
    [
        ("log(2 + exp(x))", (8000, 9000), 10000, 1),
        ("1e20 * (1 - cos(x))", (1e-10, 2e-10), 0.4, 0),
        ("1e20 * (sqrt(1 + x) - 1)", (1e-20, 2e-20), 0.4, 0),
        ("t = log(2 + exp(x)); t * (20000 - t)", (8000, 9000), 9e7, 0),
        ("1 / (1 - cos(x))", (1e-10, 2e-10), 0, 0),
    ],
)
@pytest.mark.filterwarnings("ignore::evidence.EvidenceWarning")
def test_an_answer_that_they_do_widen_says_so(method, text, ends, limit, truth):
    bounds = method(alone(ev.interval(*ends), text)).cdf(limit)
    assert bounds.lower <= truth <= bounds.upper and bounds.slack >= bounds.upper - bounds.lower
    assert bounds.guarantee == "enclosure" or bounds == (truth, truth)


def test_overflow_does_not_mislead_the_guesses_for_a_distribution():
    assert encloses(ev.independent(alone(ev.uniform(800, 900), "log(1 + exp(x))")).cdf(850), 0.5, 0.5, 0.01)
