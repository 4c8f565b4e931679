"""Quadrant dependence of either sign, against the textbook LP and closed forms."""

import itertools
import operator

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import evidence as ev

UNIFORM = ev.uniform(0, 1)
KINDS = {1: "positive_quadrant", -1: "negative_quadrant"}


def greatest(gain, signs):
    """The LP on equal slices. `signs` has the sign of each dependent pair of axes."""
    n, index = len(gain), np.indices(gain.shape).reshape(gain.ndim, -1)
    marginals = np.array([axis == k for axis in index for k in range(n)], float)
    corners = [(*pair, sign, a, b) for pair, sign in signs.items() for a in range(1, n) for b in range(1, n)]
    rows = [-sign * ((index[i] < a) & (index[j] < b)) for i, j, sign, a, b in corners]
    bounds = [-sign * a * b / n**2 for _, _, sign, a, b in corners]
    return -optimize.linprog(-1.0 * gain.ravel(), rows, bounds, marginals, np.full(len(marginals), 1 / n)).fun


def uniforms(formula, names, dependence):
    return ev.Problem(formula, dict.fromkeys(names, UNIFORM), dependence)


@pytest.mark.parametrize(
    ("dependence", "signs"),
    [
        ([{"negative_quadrant": ["c", "a"]}], {(0, 2): -1}),
        ([{"negative_quadrant": ["a", "b", "c"]}], {(0, 1): -1, (0, 2): -1, (1, 2): -1}),
        ([{"positive_quadrant": ["a", "b", "c"]}], {(0, 1): 1, (0, 2): 1, (1, 2): 1}),
        ([{"positive_quadrant": ["a", "b"]}, {"negative_quadrant": ["b", "c"]}], {(0, 1): 1, (1, 2): -1}),
    ],
)
@pytest.mark.parametrize("limit", [0.33, 1.13])
def test_each_pair_has_its_rows_of_the_lp(dependence, signs, limit):
    a, b, c = np.indices((5, 5, 5)) / 5
    lowest, highest = a + 2 * b - c - 0.2, a + 2 * b - c + 0.6
    found = ev.dependence_free(uniforms("a + 2*b - c", "abc", dependence), n=5).cdf(limit)
    assert list(found) == approx([1 - greatest(highest > limit, signs), greatest(lowest <= limit, signs)], abs=1e-7)
    assert found.certificate.verify()


def test_a_large_table_has_the_value_of_the_lp_and_a_certificate():
    a, b = np.indices((20, 20)) / 20
    found = ev.dependence_free(uniforms("a + b", "ab", [{"negative_quadrant": ["a", "b"]}]), n=20).cdf(0.72)
    assert found.upper == approx(greatest(a + b <= 0.72, {(0, 1): -1}), abs=1e-6)
    assert found.attained[1] == approx(greatest(a + b + 0.1 <= 0.72, {(0, 1): -1}), abs=1e-5)
    assert found.certificate.verify()


def test_ties_turn_a_quadrant_statement_round():
    direct = uniforms("a + b", "ab", [{"negative_quadrant": ["a", "b"]}])
    for tied in (
        [{"opposite": ["b", "c"]}, {"positive_quadrant": ["a", "c"]}],
        [{"perfect": ["b", "c"]}, {"negative_quadrant": ["a", "c"]}],
        [{"opposite": ["a", "c"]}, {"negative_quadrant": ["a", "c"]}, {"positive_quadrant": ["b", "c"]}],
    ):
        found, wanted = (ev.dependence_free(p, n=6).cdf(0.6) for p in (uniforms("a + b + 0*c", "abc", tied), direct))
        assert list(found) == approx(list(wanted), abs=1e-7)


@pytest.mark.parametrize(
    ("dependence", "words"),
    [
        ([{"positive_quadrant": ["a", "b", "c"]}, {"negative_quadrant": ["c", "a"]}], "only if these are independent"),
        ([{"negative_quadrant": ["a", "b", "c"]}, {"perfect": ["a", "c"]}], "conflicts with the perfect"),
        ([{"negative_quadrant": ["a", "b"]}, {"rank_correlation": ["b", "a"], "value": 0.01}], "contradict"),
        ([{"positive_quadrant": ["a", "b"]}, {"rank_correlation": ["a", "b"], "value": [-1, -0.01]}], "contradict"),
        ([{"negative_quadrant": ["a", "b"]}, {"clayton": ["a", "b"], "theta": 1}], "both state"),
    ],
)
def test_statements_that_conflict_are_refused(dependence, words):
    with pytest.raises(ev.EvidenceError, match=words):
        ev.dependence_free(uniforms("a + b + c", "abc", dependence))


@pytest.mark.parametrize("method", [ev.independent, ev.monte_carlo, ev.hybrid])
def test_methods_that_need_one_copula_refuse_it(method):
    with pytest.raises(ev.EvidenceError, match="only dependence_free can honour"):
        method(uniforms("a + b + c", "abc", [{"negative_quadrant": ["a", "b", "c"]}]))


def test_a_possibility_distribution_is_warned_of():
    with pytest.warns(ev.EvidenceWarning, match="couples precision"):
        ev.Problem("a + b", {"a": ev.possibility(0, 1, 2), "b": UNIFORM}, [{"negative_quadrant": ["a", "b"]}])


OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
OPERATIONS |= {"min": np.minimum, "max": np.maximum}


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(("name", "sign"), [("positive", 1), ("negative", -1)])
@pytest.mark.parametrize("y", [[0.5, 1, 2, 4], [-4, -2, -1, -0.5], [-2, -0.5, 1, 4]])
def test_signed_arithmetic_is_the_lp_for_any_sign_of_the_operands(operation, name, sign, y):
    x = [-3, -1, 2, 5]
    values = OPERATIONS[operation](*np.meshgrid(x, y, indexing="ij"))
    limit = float(np.median(values)) + 0.01
    found = ev.arithmetic(ev.data(x), operation, ev.data(y), name).cdf(limit)
    wanted = 1 - greatest(values > limit, {(0, 1): sign}), greatest(values <= limit, {(0, 1): sign})
    assert list(found) == approx(wanted, abs=1e-7)


def test_signed_arithmetic_couples_the_values_of_a_possibility_distribution():
    fuzzy = ev.possibility(0, 1, 2)
    for name, tie in (("positive", "perfect"), ("negative", "opposite")):
        wide = ev.arithmetic(fuzzy, "+", UNIFORM, name, n=8).cdf(1.9)
        for inner in (ev.arithmetic(fuzzy, "+", UNIFORM, kind).cdf(1.9) for kind in (tie, "independent")):
            assert wide.lower <= inner.lower and inner.upper <= wide.upper


@pytest.mark.parametrize(
    ("operation", "name", "y", "limit", "ends"),
    [
        ("+", "positive", UNIFORM, 0.7, (0.35**2, 1 - 0.65**2)),
        ("-", "negative", UNIFORM, -0.3, (0.35**2, 1 - 0.65**2)),
        ("*", "positive", UNIFORM, 0.3, (0.3, 1 - (1 - 0.3**0.5) ** 2)),
        ("*", "negative", ev.uniform(-1, 0), -0.3, ((1 - 0.3**0.5) ** 2, 0.7)),
    ],
)
def test_inputs_that_push_the_same_way_have_the_bounds_of_williamson_and_downs(operation, name, y, limit, ends):
    found = ev.arithmetic(UNIFORM, operation, y, name).cdf(limit)
    assert ends[0] - 5e-4 <= found.lower <= ends[0] and ends[1] <= found.upper <= ends[1] + 5e-4
    assert found.certificate.verify()


def test_a_corner_sharpens_a_quantile_and_proves_it():
    problem = ev.Problem("x + y", {"x": UNIFORM, "y": ev.data([0, 1])}, [{"positive_quadrant": ["x", "y"]}])
    found = ev.dependence_free(problem).quantile(0.4)  # P(x ≤ 0.8 and y = 0) is at least 0.4
    assert 0.8 <= found.upper <= 0.8005 and found.certificate.verify()


def test_a_quantile_of_a_positive_sum_has_its_closed_form():
    """P(U + V ≤ z) is at least (z / 2)², and at most 1 − (1 − z / 2)²."""
    found = ev.arithmetic(UNIFORM, "+", UNIFORM, "positive", n=16).quantile(0.6)
    lower, upper = 2 - 2 * 0.4**0.5, 2 * 0.6**0.5
    assert found.lower <= lower <= found.attained[0] <= lower + 0.13
    assert found.upper >= upper >= found.attained[1] >= upper - 0.13


@pytest.mark.parametrize(("name", "sign"), [("positive", 1), ("negative", -1)])
@pytest.mark.parametrize("p", [(0.3, 0.6), (0.9, 0.8), (0.9, 0.7, 0.8), (0.5, 0.5, 0.5), (0.2, 0.95, 0.1, 0.9)])
def test_events_with_a_sign_of_dependence(name, sign, p):
    states = np.array(list(itertools.product((0, 1), repeat=len(p)))).T
    pairs = list(itertools.combinations(range(len(p)), 2))
    known = {
        "A_ub": [-sign * states[i] * states[j] for i, j in pairs],
        "b_ub": [-sign * p[i] * p[j] for i, j in pairs],
        "A_eq": [*states, np.ones(states.shape[1])],
        "b_eq": [*p, 1],
    }
    for join, holds in ((ev.all_of, states.min(axis=0)), (ev.any_of, states.max(axis=0))):
        least, most = (side * optimize.linprog(side * holds, **known).fun for side in (1, -1))
        found = join(*p, dependence=name)
        assert found.lower <= least + 1e-9 and found.upper >= most - 1e-9
        assert found.guarantee == ("exact" if len(p) == 2 else "enclosure")
        assert len(p) > 2 or list(found) == approx([least, most])
