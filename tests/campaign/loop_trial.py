"""Random problems for arithmetic on inputs and for the double loop."""

import warnings

import numpy as np
from drawn_formulas import draw_formula
from drawn_inputs import KINDS

import evidence as ev
from evidence.inputs.coerce import as_input
from evidence.problem.problem import problem_of

STATEMENTS = (None, None, {"gaussian": ["a", "b"], "correlation": -0.7}, {"clayton": ["a", "b"], "theta": 2})
SURE = 1 - 1e-7
SEARCH_LOSS = 0.02
"""How much of a probability the search may leave behind on so small a sample."""


def family(rng):
    """An input that has something to search."""
    low, more = rng.integers(5, 25) / 10, rng.integers(1, 20) / 10
    wide = [low, round(low + more, 1)]
    choices = [
        lambda: ev.interval(*wide),
        lambda: ev.normal(wide, [0.3, 0.6]),
        lambda: ev.lognormal(mean=wide, sd=0.5),
        lambda: ev.uniform(wide, [2, 5]) if low < 2 else ev.uniform(0, wide),
        lambda: ev.gumbel(mean=wide, sd=[0.3, 0.5]),
        lambda: ev.weibull(shape=[2, 4], scale=wide),
        lambda: ev.truncate(ev.normal(wide, 1), 0, 5),
        lambda: ev.bernoulli([0.1, 0.4]),
    ]
    return choices[rng.integers(len(choices))]()


def draw(rng, seed):
    """A formula, and its inputs: one that has members, one of each kind in turn, and perhaps one more."""
    inputs = {"a": family(rng), "b": as_input(KINDS[seed % len(KINDS)](rng, float).stated)}
    if rng.random() < 0.5:
        inputs["c"] = family(rng)
    return draw_formula(rng, dict.fromkeys(inputs, 0), False).term, inputs


def check_expression(term, inputs):
    """The term's function builds the expression from the inputs, by other steps than its text takes."""
    models = (term.text, term.value(inputs))
    written, built = (ev.monte_carlo(ev.Problem(each, inputs), samples=50, seed=0) for each in models)
    levels = [0.1, 0.5, 0.9]
    assert np.allclose(list(written.quantile(levels)), list(built.quantile(levels)), 1e-5, 1e-5), (written, built)


def check_double_loop(rng, problem):
    result = ev.parametric(problem, samples=2048, seed=0, confidence=SURE)
    limits = sorted(
        float(f"{each + 0.003:.3g}") + 1e-4 for each in ev.monte_carlo(problem, samples=50, seed=0).window()
    )
    first, second = np.sort(rng.uniform(*limits, 2)).tolist()
    event = [ev.at_most(first), ev.above(second), ev.between(first, second)][rng.integers(3)]
    found, proved = result.probability(event), ev.independent(problem, n=12).probability(event)
    assert found.lower_ci[1] >= proved.lower - 1e-9 and found.upper_ci[0] <= proved.upper + 1e-9, (found, proved)
    for point in rng.choice([0, 1, rng.random(), rng.random()], (4, len(result.unknowns))).tolist():
        member = problem_of(result.unknowns.case_at(tuple(point)))
        own = ev.monte_carlo(member, samples=1024, seed=1, design="sobol", confidence=SURE).probability(event)
        reaches = found.lower_ci[0] - own.lower_ci[1], own.upper_ci[0] - found.upper_ci[1]
        assert max(reaches) <= SEARCH_LOSS, (event, found, result.unknowns.values(tuple(point)), own)


def run(seed):
    """Check one problem."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.EvidenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        term, inputs = draw(rng, seed)
        statement = STATEMENTS[rng.integers(len(STATEMENTS))]
        problem = ev.Problem(term.text, inputs, [statement] if statement else None)
        try:
            check_expression(term, inputs)
            check_double_loop(rng, problem)
        except Exception as error:
            error.add_note(str(problem))
            raise
