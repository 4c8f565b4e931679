"""The two engines for inputs with few focal elements, against brute force, closed forms and the textbook LP."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLES, as_json, brute_force, command, random_elements, total
from scipy import stats

import evidence as ev
from evidence.engines import focal
from evidence.engines.engine import End
from evidence.engines.free.diagram.engine import FreeDiagram
from evidence.engines.free.diagram.vertex import solved
from evidence.engines.independent.diagram import IndependentDiagram
from evidence.engines.scope import Scope
from evidence.geometry.diagrams import arithmetic, tiers as atlas
from evidence.problem.problem import case_of
from evidence.proofs.verify import check_proof

FAILS, PAIR = ev.at_least(1), ["e0", "e1"]


@pytest.fixture
def any_size(monkeypatch):
    """Lets the engines take tables that are small enough for brute force."""
    for module in (atlas, focal):
        monkeypatch.setattr(module, "SMALL_TABLE", 0)


@pytest.fixture
def cramped(monkeypatch, any_size):
    """Diagrams so small that values are merged and nodes are dropped."""
    monkeypatch.setattr(atlas, "SIZES", (1, 60))
    monkeypatch.setattr(arithmetic, "_FEWEST_VALUES", 3)
    monkeypatch.setattr(arithmetic, "_NODES_PER_VALUE", 1)


def engines(problem, exact=False):
    case = case_of(problem)
    both = (
        IndependentDiagram(Scope.independent(case, exact=exact)),
        FreeDiagram(Scope.dependence_free(case, exact=exact)),
    )
    assert all(engine.applies() for engine in both)
    return both


def findings(steps):
    """What the steps find, until the gap is closed."""
    found = []
    for step in steps:
        found.append(step.run())
        if found[-1].inner and found[-1].inner() == found[-1].outer:
            break
    return found


def plausibility(engine, event):
    """The best inner and outer value. The proof of the outer one is checked."""
    found = findings(engine.plausibility(event))
    if proof := found[-1].proof and found[-1].proof():
        assert proof.bound == found[-1].outer
        check(engine, proof)
    return max(each.inner() for each in found if each.inner), min(each.outer for each in found)


def quantile(engine, end):
    found = findings(engine.quantile(end))
    if proof := found[-1].proof and found[-1].proof():
        assert proof.event == end.event(found[-1].outer) and end.safe(proof.bound)
        check(engine, proof)
    return max(each.outer for each in found if each.outer is not None), min(
        each.inner() for each in found if each.inner
    )


def check(engine, proof):
    check_proof(engine.scope.case, proof)


def random_expression(rng, names, depth):
    """A formula with conditions and repeated inputs, as text that Python reads too."""
    if depth == 0:
        return str(rng.choice(names)) if rng.random() < 0.85 else str(rng.integers(-2, 4))
    a, b, c = (random_expression(rng, names, depth - 1 - (depth > 1 and rng.random() < 0.3)) for _ in range(3))
    forms = [
        *(f"({a} {sign} {b})" for sign in ("+", "+", "-", "*", "<", ">=", "==", "!=")),
        *(f"min({a}, {b})", f"max({a}, {b})", f"abs({a})", f"({a})**2", f"where({a}, {b}, {c})"),
        *(f"({a}) / (1 + abs({b}))", f"(not {a})", f"({a} + {b} - {a} * {b})"),
    ]
    return forms[rng.integers(len(forms))]


def random_case(seed, wide):
    """A problem, its focal elements, and the values at some points of each cell: at all, unless it is `wide`."""
    rng, names = np.random.default_rng(seed), list("abc" if wide else "abcd")
    while True:
        text = f"{random_expression(rng, names, 2)} + {random_expression(rng, names, 2)}"
        bodies = [[(lo, hi if wide else lo, m) for lo, hi, m in random_elements(rng, 3, -3, 4)] for _ in names]
        problem = ev.Problem(text, {name: ev.focal(body) for name, body in zip(names, bodies, strict=True)})
        if len(case_of(problem).model.names) == len(names):
            break
    code, words = compile(text, "formula", "eval"), {"where": lambda c, a, b: a if c else b}
    values = {}
    for cell in itertools.product(*({element[:2] for element in body} for body in bodies)):
        points = itertools.product(*({lo, hi, (lo + hi) / 2, min(max(lo, 0), hi)} for lo, hi in cell))
        values[cell] = {eval(code, words | dict(zip(names, point, strict=True))) for point in points}
    return problem, bodies, values


def events_at(values, rng):
    """Events with ties at their boundaries, each with its test of one value."""
    taken = sorted({Fraction(value).limit_denominator(10**4) for each in values.values() for value in each})
    a, b = sorted(taken[k] for k in rng.integers(len(taken), size=2))
    near = 1e-12  # Python divides whole numbers in floats
    return [
        (ev.at_most(a), lambda y: y <= a + near),
        (ev.above(a), lambda y: y > a + near),
        (ev.between(a, b), lambda y: a - near <= y <= b + near),
        (ev.below(a) | ev.at_least(b), lambda y: y < a - near or y >= b - near),
    ]


@pytest.mark.parametrize("seed", range(15))
def test_formulas_of_points_are_exact(seed, any_size):
    problem, bodies, values = random_case(seed, wide=False)
    independent, free = engines(problem, exact=True)
    for event, holds in events_at(values, np.random.default_rng(seed)):
        if event.parts and (~event).parts:
            product, worst = brute_force(bodies, lambda *cell, holds=holds: any(map(holds, values[cell])))
            assert plausibility(independent, event) == (product, product)
            inner, outer = plausibility(free, event)
            assert inner == outer == pytest.approx(worst, abs=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_rounded_diagrams_enclose(seed, cramped):
    problem, bodies, values = random_case(100 + seed, wide=False)
    both = engines(problem)
    for event, holds in events_at(values, np.random.default_rng(seed)):
        if event.parts and (~event).parts:
            truths = brute_force(bodies, lambda *cell, holds=holds: any(map(holds, values[cell])))
            for engine, truth in zip(both, truths, strict=True):
                inner, outer = plausibility(engine, event)
                assert inner - 1e-9 <= truth <= outer + 1e-9


@pytest.mark.parametrize("room", ["any_size", "cramped"])
@pytest.mark.parametrize("seed", range(12))
def test_each_cell_lies_between_its_outer_and_inner_value(seed, room, request):
    request.getfixturevalue(room)
    problem, _, values = random_case(200 + seed, wide=True)
    case = case_of(problem)
    found = focal.tiers_of(Scope.independent(case))
    cells = np.indices(found.layout.space.shape).reshape(3, -1)
    branches = {level: cells[axis] for level, axis in found.layout.leaves.axis_at.items()}
    for sheet, sign in itertools.product(found.tiers[:2], (1, -1)):
        outer, inner = (sheet.end(sign, side).diagram for side in (False, True))
        ends = zip(cells.T, *(each.terminals(branches, cells.shape[1]) for each in (outer, inner)), strict=True)
        for cell, low, high in ends:
            box = found.layout.space.exact_box(cell)
            least = min(sign * value for value in values[tuple((box[name].lo, box[name].hi) for name in "abc")])
            assert outer.value(low) <= least + 1e-12 and outer.value(low) <= inner.value(high)
            if inner.value(high) < least - 1e-12:  # attained between the points that were tried
                assert case.model.decide(box, End(sign, Fraction(0)).event(inner.value(high), True), 200) is not False


@pytest.mark.parametrize("seed", range(8))
def test_sheets_for_one_event_agree_with_those_for_all(seed, any_size):
    problem, _, values = random_case(300 + seed, wide=True)
    found = focal.tiers_of(Scope.independent(case_of(problem)))
    cells = np.indices(found.layout.space.shape).reshape(3, -1)
    branches = {level: cells[axis] for level, axis in found.layout.leaves.axis_at.items()}
    for (event, _), inner in itertools.product(events_at(values, np.random.default_rng(seed)), (False, True)):
        both = [sheet.meeting(event, inner).diagram for sheet in (found.tiers[0], found._series(event)[0])]
        assert np.array_equal(*(each.numerators[each.terminals(branches, cells.shape[1])] for each in both))


@pytest.mark.parametrize("seed", range(7))
def test_sums_of_intervals_with_ties(seed, any_size):
    rng = np.random.default_rng(seed)
    bodies = [[(lo / 5, hi / 5, m) for lo, hi, m in random_elements(rng, 3)] for _ in range(5)]
    problem = total(map(ev.focal, bodies))
    limit = sum(body[rng.integers(3)][seed % 2] for body in bodies)
    cases = [
        (ev.at_most(limit), lambda *cell: sum(lo for lo, _ in cell) <= limit),
        (ev.below(limit), lambda *cell: sum(lo for lo, _ in cell) < limit),
        (ev.at_least(limit), lambda *cell: sum(hi for _, hi in cell) >= limit),
    ]
    both = engines(problem)
    for event, meets in cases:
        for engine, truth in zip(both, brute_force(bodies, meets), strict=True):
            assert plausibility(engine, event) == pytest.approx((truth, truth), abs=1e-10)
    p = Fraction(int(rng.integers(0, 7)), 6)
    for engine, method in zip(both, (ev.independent, ev.dependence_free), strict=True):
        lower, upper = method(problem, exact=True).quantile(p)
        assert quantile(engine, End(1, p)) == (lower, lower) and quantile(engine, End(-1, p)) == (-upper, -upper)
    (mean,) = findings(both[0].mean(1))
    assert mean.outer == mean.inner() == sum(lo * m for body in bodies for lo, _, m in body)


@pytest.mark.parametrize("seed", range(6))
def test_quantiles_of_rounded_diagrams_enclose(seed, cramped):
    rng = np.random.default_rng(seed)
    problem, p = total(ev.focal(random_elements(rng, 3, -20, 20)) for _ in range(4)), Fraction(seed + 1, 7)
    for engine, method in zip(engines(problem), (ev.independent, ev.dependence_free), strict=True):
        for sign, truth in zip((1, -1), method(problem, exact=True).quantile(p), strict=True):
            outer, inner = quantile(engine, End(sign, p))
            assert outer <= sign * truth <= inner


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("wrapped", ["{}", "({}) > 7"])
def test_means_under_unknown_dependence(seed, wrapped, monkeypatch):
    rng = np.random.default_rng(seed)
    inputs = {name: ev.focal(random_elements(rng, 3, 0)) for name in "abcd"}
    problem = ev.Problem(wrapped.format("max(a + b, c) * min(d, 2) + min(a, c)"), inputs)
    textbook = ev.dependence_free(problem).mean()
    for module in (atlas, focal):
        monkeypatch.setattr(module, "SMALL_TABLE", 0)
    for sign, bound, attained in zip((1, -1), textbook, textbook.attained, strict=True):
        found = findings(engines(problem)[1].mean(sign))[-1]
        assert found.outer <= sign * attained + 1e-12 and sign * bound - 1e-12 <= found.inner()
        assert found.inner() - found.outer < 1e-8


def events(count, p):
    return {f"e{i}": ev.bernoulli(p) for i in range(count)}


@pytest.mark.parametrize("p", [Fraction(1, 50), Fraction(1, 10**6), Fraction(1, 10**13)])
def test_a_vote_has_the_binomial_tail_and_rugers_bound(p):
    inputs = events(40, [p / 2, p])
    independent, free = engines(ev.Problem(f"{' + '.join(inputs)} >= 3", inputs))
    for event, q in ((FAILS, p), (~FAILS, p / 2)):
        tail = sum(math.comb(40, k) * q**k * (1 - q) ** (40 - k) for k in range(3, 41))
        assert set(plausibility(independent, event)) == {tail if event is FAILS else 1 - tail}
    assert plausibility(free, FAILS) == (40 * p / 3,) * 2 and plausibility(free, ~FAILS) == (1, 1)


STYLES = {
    "logic": ("({} and {})", "({} or {})", "(not {})"),
    "extremes": ("min({}, {})", "max({}, {})", "(1 - {})"),
    "products": ("{} * {}", "(1 - (1 - {}) * (1 - {}))", "(1 - {})"),
    "where": ("where({}, {} > 0, 0)", "where({}, 1, {} > 0)", "where({}, 0, 1)"),
    "inclusion": ("{} * {}", "({0} + {1} - {0} * {1})", "(1 - {})"),
}


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_tree_has_the_same_bounds_however_it_is_written(seed):
    """Negated events occur on both sides, so the wide focal element of each is one quantity in several places."""
    rng, inputs = np.random.default_rng(seed), events(9, [0.1, 0.3])
    leaves = rng.permutation([*range(9), *rng.integers(9, size=5)])
    negated, gates = rng.random(14) < 0.25, rng.integers(2, size=13)
    found = []
    for style in STYLES.values():
        pool = [style[2].format(f"e{i}") if flip else f"e{i}" for i, flip in zip(leaves, negated, strict=True)]
        steps = [
            f"g{k} = {style[gate].format(*(pool + [f'g{j}' for j in range(k)])[2 * k : 2 * k + 2])}"
            for k, gate in enumerate(gates)
        ]
        both = engines(ev.Problem("\n".join(steps), inputs))
        found.append([plausibility(engine, event) for engine in both for event in (FAILS, ev.at_most(0))])
    assert all(each == found[0] for each in found) and all(inner == outer for inner, outer in found[0])


def test_a_wide_element_that_occurs_twice_is_one_quantity():
    problem = ev.Problem(f"x * (1 - x) + {' + '.join(events(13, 0))}", events(13, 0.1) | {"x": ev.interval(0, 1)})
    independent, _ = engines(problem)
    assert plausibility(independent, ev.at_least(0.5)) == (1 - Fraction(9, 10) ** 13,) * 2
    assert plausibility(independent, ev.at_least(0.25)) == (1, 1)


def test_a_jump_over_an_event_is_not_attained():
    inputs = events(9, [0.1, 0.2])
    for engine in engines(ev.Problem(" or ".join(inputs), inputs)):
        assert plausibility(engine, ev.between(0.4, 0.6))[0] == 0


@pytest.mark.parametrize(
    "statement", [{"perfect": PAIR}, {"opposite": PAIR}, {"independent": PAIR}, {"clayton": PAIR, "theta": 2}]
)
def test_stated_blocks(statement, any_size):
    problem = ev.Problem("min(max(e0, e2), max(e1, e3), max(e0, e4, e1))", events(5, [0.1, 0.2]), [statement])
    for engine, method in zip(engines(problem), (ev.independent, ev.dependence_free), strict=True):
        truth = method(problem).probability(FAILS).upper
        assert plausibility(engine, FAILS) == pytest.approx((truth, truth), abs=1e-9)


def test_scipy_distributions_with_few_values():
    independent, free = engines(total([stats.binom(3, 0.25)] * 8))
    inner, outer = plausibility(independent, ev.at_least(10))
    assert inner <= stats.binom(24, 0.25).sf(9) <= outer < inner * (1 + 1e-8)
    inner, outer = plausibility(free, ev.at_least(24))
    assert inner <= Fraction(1, 64) <= outer < inner * (1 + 1e-8)


def test_irrational_functions_are_enclosed():
    inputs = events(14, 0.5)
    independent, _ = engines(ev.Problem(f"pi * sqrt(exp(log(1 + {' + '.join(inputs)}))) ** -0.5", inputs))
    truth = sum(math.comb(14, k) * math.pi * (1 + k) ** -0.25 for k in range(15)) / 2**14
    mean = findings(independent.mean(1))[-1]
    assert truth - 1e-12 < mean.outer < mean.inner() < truth + 1e-12


def test_a_long_sum_in_floats_is_accurate_at_both_ends():
    inputs = [
        ev.focal([(k / 10, k / 10, 0.1) for k in rng.permutation(90)[:10]])
        for rng in map(np.random.default_rng, range(30))
    ]
    counts = np.ones(1, object)
    for each in inputs:
        counts = np.convolve(counts, np.bincount([round(10 * lo) for lo, _, _ in each]).astype(object))
    independent, free = engines(total(inputs))
    for tenths in (600, 1350, 2100):
        truth = Fraction(counts[: tenths + 1].sum(), 10**30)
        inner, outer = plausibility(independent, ev.at_most(tenths / 10))
        assert inner <= truth <= outer and outer - inner < 1e-11 * min(truth, 1 - truth)
    inner, outer = plausibility(free, ev.at_most(60))
    assert 0 < inner == outer < 1


def test_the_example_through_the_command_line():
    document = as_json("run", EXAMPLES / "fault_tree.toml", "--certificates", "proofs")
    found = [document["methods"][method]["cdf"][0] for method in ("independent", "dependence_free")]
    assert [each["guarantee"] for each in found] == ["exact", "exact"]
    assert found[1]["lower"] < found[0]["lower"] < found[0]["upper"] < found[1]["upper"] == 1
    assert "a valid certificate" in command("verify", *Path("proofs").iterdir()).stdout


def test_a_bridge_of_many_parts_through_the_public_methods():
    """Each of the five links fails if any of its six parts does. The bridge has four minimal cut sets."""
    inputs = events(30, "1/1000")
    links = [f"{link} = {' or '.join(list(inputs)[6 * k : 6 * k + 6])}" for k, link in enumerate("abcdm")]
    problem = ev.Problem("\n".join([*links, "a and b or c and d or a and m and d or b and m and c"]), inputs)
    q = 1 - Fraction(999, 1000) ** 6
    truth = 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5
    assert ev.independent(problem, exact=True).probability(FAILS) == (truth, truth)
    assert ev.dependence_free(problem, exact=True).probability(FAILS) == (0, Fraction(12, 1000))
    variance = ev.independent(problem).variance()
    assert variance.lower <= truth * (1 - truth) <= variance.upper < variance.lower * (1 + 1e-6)
    bounds = ev.dependence_free(problem).probability(FAILS)
    assert (*bounds, bounds.guarantee) == (0, 0.012, "exact") and bounds.certificate.verify()
    assert bounds.certificate.upper.attained == Fraction(12, 1000)


def test_the_exact_mean_of_a_long_sum_needs_no_dependence():
    problem = total([ev.bernoulli(["1/7", "1/3"])] * 20)
    assert ev.dependence_free(problem, exact=True).mean() == (Fraction(20, 7), Fraction(20, 3))


def test_weights_that_are_too_light_are_refused():
    inputs = events(30, 0.01)
    _, free = engines(ev.Problem(f"{' + '.join(inputs)} >= 4", inputs))
    proof = findings(free.plausibility(FAILS))[-1].proof()
    ((dual,),) = proof.duals
    with pytest.raises(ev.EvidenceError, match="less than 1"):
        check(free, replace(proof, duals=[[replace(dual, weights=[[0, 0], *dual.weights[1:]])]]))


@pytest.mark.parametrize(
    ("formula", "extra", "n"),
    [
        ("{} + x", ev.normal(0, 1), None),
        ("{} + x", stats.binom(3, 0.5), 5),
        ("sin({}) + x", 1, None),
        ("x / ({})", 1, None),
    ],
)
def test_what_the_diagrams_decline(formula, extra, n):
    inputs = events(14, 0.5)
    case = case_of(ev.Problem(formula.format(" + ".join(inputs)), inputs | {"x": extra}))
    assert not IndependentDiagram(Scope.independent(case, n)).applies()


@pytest.mark.parametrize("size", [1, 5, 60])
def test_linear_systems_are_solved_exactly(size):
    rng = np.random.default_rng(size)
    matrix = np.maximum(np.eye(size), rng.random((size, size)) < 0.3)
    right = np.array([int(each) * 10**200 + 1 for each in rng.integers(10**9, size=size)], object)
    x, denominator = solved(matrix, right)
    assert (matrix.astype(int).astype(object) @ x == right * denominator).all()
    assert solved(np.ones((2, 2)), right[[0, 0]]) is None


@pytest.mark.parametrize("name", ["erf", "log1p", "sinh", "tan"])
def test_any_rising_function_of_the_table_is_a_gate(name, any_size):
    body = [(0, 0.25, "1/2"), (0.25, 0.5, "1/4"), (0.125, 0.375, "1/4")]
    problem = ev.Problem(f"{name}(a + b) - {name}(c)", {each: ev.focal(body) for each in "abc"})
    function = getattr(math, name)
    truth = sum(
        Fraction(a[2]) * Fraction(b[2]) * Fraction(c[2])
        for a, b, c in itertools.product(body, repeat=3)
        if function(a[0] + b[0]) - function(c[1]) <= -0.1
    )
    assert plausibility(engines(problem)[0], ev.at_most(-0.1)) == (truth, truth)
