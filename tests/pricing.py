"""Driving the engines `Priced` and `Couplings` without the search."""

from dataclasses import replace
from fractions import Fraction
from itertools import islice

from evidence.engines.engine import End
from evidence.engines.free.priced.engine import Priced
from evidence.engines.scope import Scope
from evidence.problem.problem import case_of
from evidence.proofs.certificate import Certificate


def findings(problem, goal, steps=1, engine=Priced):
    """What the first steps find about an event or the end of a quantile."""
    made = engine(Scope.dependence_free(case_of(problem)))
    assert made.applies()
    return [
        step.run() for step in islice(made.quantile(goal) if isinstance(goal, End) else made.plausibility(goal), steps)
    ]


def bracket(problem, goal, steps):
    """The best bound and the best attained value, the lower first."""
    found = findings(problem, goal, steps)
    outer, inner = [float(each.outer) for each in found if each.outer is not None], float(found[-1].inner())
    return (max(outer), inner) if isinstance(goal, End) else (inner, min(outer, default=1.0))


def quantile_certificate(problem, p):
    lower, upper = (findings(problem, End(sign, Fraction(p)))[0] for sign in (1, -1))
    made = Certificate(case_of(problem), Fraction(p), (lower.outer, -upper.outer), lower.proof(), upper.proof())
    return replace(made, fingerprint=made.digest())
