"""Everything that the table says of each operation, against mpmath. A new entry needs a row in `TRUTHS`."""

import itertools
import math
from fractions import Fraction
from functools import cache
from unittest import mock

import mpmath as mp
import numpy as np
import pytest
import sympy
from scipy import special

import evidence as ev
from evidence.formulas import functions
from evidence.formulas.derivative import derivative
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, add, call, constant, fold, multiply, replaced, variable
from evidence.formulas.operation import Operation
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.parser import parse
from evidence.formulas.program import Program
from evidence.formulas.rules.sizes import Sizes
from evidence.formulas.stable import stabilised
from evidence.formulas.symbolic import to_sympy
from evidence.formulas.writing import to_text
from evidence.problem.problem import case_of
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.formula import Formula
from evidence.ranges.linear import LinearForm
from evidence.rigorous.growth import UNBOUNDED, Growth
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span

NAMED_ALIKE = "sqrt hypot exp expm1 log log10 log1p sin cos tan asin acos atan atan2 sinh cosh tanh asinh erf erfc"
TRUTHS = {name: getattr(mp, name) for name in [*NAMED_ALIKE.split(), "floor", "ceil", "sign"]} | {
    "neg": mp.fneg,
    "add": mp.fadd,
    "mul": mp.fmul,
    "div": mp.fdiv,
    "whole_power": mp.power,
    "pow": lambda a, b: mp.power(a, b) if a >= 0 else mp.nan,
    "log2": lambda x: mp.log(x, 2),
    "abs": abs,
    "min": min,
    "max": max,
    "lt": lambda a, b: mp.mpf(a < b),
    "le": lambda a, b: mp.mpf(a <= b),
    "eq": lambda a, b: mp.mpf(a == b),
    "where": lambda condition, a, b: a if condition else b,
    "logaddexp": lambda a, b: max(a, b) + mp.log1p(mp.exp(-abs(a - b))),
    "sure_log": mp.log,
    "sure_reciprocal": lambda x: 1 / x,
}
OF_DERIVATIVES = {"steepness", "any_slope", "pick", "both"}
"""These are no functions of numbers. The difference quotients test them."""
INPUTS = {name: variable(name) for name in "xyz"}
NODES = [
    Node(name, tuple(INPUTS.values())[: OPERATIONS[name].arity], parameter)
    for name in TRUTHS
    for parameter in ((-2, -1, 2, 3) if name == "whole_power" else (None,))
]
each_node = pytest.mark.parametrize("node", NODES, ids=lambda node: f"{node.op}{node.value or ''}")
BOXES = 24


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(60):
        yield


def truth(node, point):
    """None where it is undefined."""
    try:
        value = TRUTHS[node.op](*map(mp.mpf, point), *node.parameters)
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


@cache
def samples(node):
    """Boxes, and for each the values at its corners and its middle."""
    rng, shape = np.random.default_rng(0), (2, len(node.args), BOXES)
    ends = np.where(rng.random(shape) < 0.25, rng.integers(-1, 3, shape), rng.normal(0.4, 1, shape))
    ends[1] = np.where(rng.random(BOXES) < 0.5, ends[0] + 0.125, ends[1])
    lo, hi = np.sort(ends * rng.choice([1, 1, 1, 1e-6, 12], BOXES), axis=0)
    lo, hi = (lo, hi) if node.op[:4] != "sure" else (np.abs(lo) + 0.01, np.abs(lo) + 0.5)
    points = [
        [*itertools.product(*zip(a, b, strict=True)), tuple((a + b) / 2)] for a, b in zip(lo.T, hi.T, strict=True)
    ]
    box = {name: Interval(a, b) for name, a, b in zip(node.uses, lo, hi, strict=True)}
    return box, [{point: truth(node, point) for point in each} for each in points]


def inside(node):
    """The samples of the boxes that lie within the domain, by their numbers."""
    box, values = samples(node)
    Program(node).intervals(box, doubt := OutsideDomain())
    found = {k: values[k] for k in np.flatnonzero(~np.broadcast_to(doubt.maybe, BOXES))}
    assert len(found) > 4
    return found


def holds(found, value):
    lo, hi = (mp.mpmathify(end if isinstance(end, Fraction) else float(end)) for end in (found.lo, found.hi))
    margin = abs(value) * mp.mpf(10) ** -40
    return lo - margin <= value <= hi + margin


def test_every_operation_has_a_truth():
    assert TRUTHS.keys() | OF_DERIVATIVES == OPERATIONS.keys()


def check_values(node):
    (box, values), program, doubt = samples(node), Program(node), OutsideDomain()
    found = program.intervals(box, doubt)
    maybe, everywhere = (np.broadcast_to(each, BOXES) for each in (doubt.maybe, doubt.everywhere))
    for k, known in enumerate(values):
        span = program.spans({name: Span(Fraction(x.lo[k]), Fraction(x.hi[k])) for name, x in box.items()})
        assert not (OPERATIONS[node.op].rational and span.rounded)
        for point, value in known.items():
            if value is None:
                assert maybe[k], point
                continue
            assert not everywhere[k] and holds(found[k], value) and holds(span, value), point
            guess = program.points(dict(zip(box, point, strict=True)))
            assert guess == pytest.approx(float(value), rel=1e-12)


def check_slopes_and_lines(node):
    box, _ = samples(node)
    slopes = [Program(derivative(node, name)).intervals(box).spread((BOXES,)) for name in box]
    line = LinearForm(node, list(box)).enclose(box)
    for k, known in inside(node).items():
        for p, value in known.items():
            on_line = line.centre[k] + sum(line.slopes[i, k] * (mp.mpf(x) - line.middle[i, k]) for i, x in enumerate(p))
            assert abs(value - on_line) <= line.error[k] and holds(line.image[k], value), p
        for (p, q), i in itertools.product(itertools.combinations(known, 2), range(len(box))):
            if p[:i] + p[i + 1 :] == q[:i] + q[i + 1 :] and known[p] != known[q]:
                assert holds(slopes[i][k], (known[p] - known[q]) / (mp.mpf(p[i]) - q[i])), (p, q)


def check_growth(node):
    for point, value in (next(iter(known.items())) for known in inside(node).values()):
        spans = {name: Span(Fraction(x), Fraction(x)) for name, x in zip(node.uses, point, strict=True)}

        def sizes_of(part, spans=spans):
            x = Program(part).spans(spans).lo
            half_line = Span(Fraction(0), math.inf) if x >= 0 else Span(-math.inf, Fraction(0))
            return Sizes(
                half_line, Growth.of(float(x)), Growth.of(float(-x)), Growth.of(1 / abs(x)) if x else UNBOUNDED
            )

        found = OPERATIONS[node.op].growth(node, sizes_of)
        assert value <= found.above.sizes.min() and -value <= found.below.sizes.min(), point
        assert (1 / abs(value) if value else mp.inf) <= found.inverse.sizes.min(), point


def check_shape(node):
    operation, slack = OPERATIONS[node.op], mp.mpf(10) ** -50
    for known in inside(node).values():
        for p, q in itertools.permutations(known, 2):
            if operation.directions and all(
                d * (b - a) >= 0 for d, a, b in zip(operation.directions, p, q, strict=True)
            ):
                assert known[p] <= known[q]
            if operation.curvature:
                middle = truth(node, [(mp.mpf(a) + b) / 2 for a, b in zip(p, q, strict=True)])
                assert operation.curvature * (known[p] + known[q] - 2 * middle) >= -slack * (1 + abs(middle))
        for p, value in known.items():
            assert not operation.even or truth(node, [-x for x in p]) == value
            near = [truth(node, [x + step * slack for x in p]) for step in (-1, 1)]
            if operation.continuous and (node.op, p[0]) != ("pow", 0):
                assert all(abs(each - value) <= 1e-20 * (1 + abs(value)) for each in near if each is not None), p


@each_node
@pytest.mark.parametrize("check", [check_values, check_slopes_and_lines, check_growth, check_shape])
def test_what_the_entry_says_holds(node, check):
    check(node)


@each_node
def test_every_spelling_means_the_operation(node):
    operation, point = OPERATIONS[node.op], (0.3, 1.7, 2.5)[: len(node.args)]
    expected, values = pytest.approx(float(truth(node, point))), dict(zip(node.uses, point, strict=True))
    if operation.by_name or operation.notation:
        assert parse(to_text(node, INPUTS), INPUTS).result == functions.substituted(node, INPUTS) == node
        symbols = {sympy.Symbol(name, real=True): x for name, x in values.items()}
        assert float(to_sympy(node).subs(symbols)) == expected
    for name in (*operation.synonyms, *operation.numpy):
        assert parse(f"{name}({', '.join(node.uses)})", INPUTS).result == node
    for name in operation.numpy:
        ufunc = getattr(np, name, None) or getattr(special, name)
        assert ufunc.__name__ == name and ufunc(*point) == expected


@pytest.mark.parametrize("name", ["floor", "sin", "log", "atan2"])
def test_an_entry_that_gives_only_what_it_must_is_true(name):
    full = OPERATIONS[name]
    bare = Operation(name, full.point, full.interval, full.domain, full.arity)
    node = call(name, *[*INPUTS.values()][: full.arity])
    with mock.patch.dict(vars(full), vars(bare), clear=True):
        for check in (check_values, check_slopes_and_lines, check_growth):
            check(node)
        assert to_sympy(node).func == sympy.Function(name)


def test_the_fold_visits_each_node_of_a_deep_graph_once():
    x, root, visited = INPUTS["x"], INPUTS["x"], []
    for _ in range(3400):
        root = add(multiply(root, x), call("abs", root))
    assert fold(root, lambda node, below: visited.append(node) or 1 + max(below, default=0)) == 6801
    assert len(visited) == len(set(visited)) == 10_201
    assert stabilised(root) == root == functions.substituted(root, INPUTS)
    assert not replaced(root, {x: constant(0)}).uses
    assert Program(derivative(root, "x")).points({"x": 0.0}) == 1
    assert to_text(root, INPUTS).count("\n") == 10_199


@pytest.mark.parametrize(
    "step",
    ["where({x} > 5, 1, {x}*(1 + a))", "max({x}*a, log10({x}))", "hypot({x}, a) * ({x} < 3)", "where({x}, {x}, a)"],
)
def test_the_sympy_form_of_a_recurrence_shares_its_steps(step):
    def problem(steps):
        lines = ["x0 = x", *(f"x{i + 1} = {step.format(x=f'x{i}')}" for i in range(steps))]
        return ev.Problem("\n".join(lines), {"x": ev.uniform(1, 2), "a": ev.uniform(1, 2)})

    long = problem(60)
    assert isinstance(long.expression, sympy.Expr) and isinstance(long.expression, sympy.Expr)
    short, point = problem(3), {"x": 1.25, "a": 1.5}
    expected = case_of(short).model.program.points(point)
    found = short.expression.subs({sympy.Symbol(name, real=True): x for name, x in point.items()})
    assert float(found) == pytest.approx(expected)


@each_node
def test_the_other_enclosures_and_what_is_said_of_zeros_and_multiples(node):
    operation = OPERATIONS[node.op]
    for point in itertools.product([-3.0, -1.5, 0.0, 0.75, 6.0], repeat=operation.arity):
        if (value := truth(node, point)) is None:
            continue
        box = {name: Interval.at(np.array([x])) for name, x in zip("xyz", point, strict=False)}
        for exacting in (False, True):
            found = Batch([node], exacting=exacting).run(box)[0]
            assert float(found.lo[0]) <= value <= float(found.hi[0])
        assert value != 0 or not (operation.never_zero or (operation.keeps_nonzero and all(point)))
        assert not operation.keeps_multiples or value % 0.75 == 0


def test_a_formula_with_shared_steps_prints_in_its_own_length():
    root = INPUTS["x"]
    for _ in range(60):
        root = add(call("sin", root), multiply(root, INPUTS["y"]))
    assert parse(repr(Formula(root)), INPUTS).result == root
