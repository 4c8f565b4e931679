"""What a comparison says of its own accuracy, and what a verdict says of why it is open."""

import re
from fractions import Fraction

import pytest
from helpers import total

import evidence as ev
from evidence.analysis.decision import decision, read_requirement
from evidence.analysis.tables import accuracy_remarks

UNIFORM = ev.uniform(0, 1)


@pytest.mark.parametrize("requirement", ["P(Y > 2) <= 0.99", "P(Y <= 2) >= 0.01"])
def test_the_remark_on_slack_covers_the_column_of_a_requirement(requirement):
    comparison = ev.compare(total([UNIFORM] * 4), [0.3], requirement=requirement, methods=["independent"], n=6)
    document, bounds = comparison.to_dict(), comparison.decisions[0].independent
    (remark,) = accuracy_remarks(document, ["independent"])
    assert float(re.search(r"within (\S+)", remark)[1]) >= max(0.5 - bounds.lower, bounds.upper - 0.5)
    for stored in (document["decisions"][0], document["decisions"][0]["methods"]):
        stored["independent"].pop("slack", None)
    assert "P(Y > 2), for which that is not known" in next(accuracy_remarks(document, ["independent"]))


@pytest.mark.parametrize(("high", "cause"), [(0.4, "It is the evidence, not"), (0.2, "It is the computation, not")])
def test_one_dependence_that_breaks_a_requirement_blames_the_evidence(high, cause):
    """Independence meets it, so it does not matter how little is known of the dependence-free lower end."""
    results = {method.__name__: method(total([UNIFORM] * 2)) for method in (ev.independent, ev.dependence_free)}
    rough = ev.Bounds(0.0, 0.5, "enclosure", _attain=lambda: (1.0, high))
    results["dependence_free"].against_limit = lambda event, limit: rough
    found = decision(read_requirement((ev.above(1.5), Fraction(3, 10)), ("Y",)), results)
    assert found.verdict == "met only under independence" and cause in found.summary
    assert not re.search(r"\bn\b|longer", found.summary)


def test_the_cure_names_only_what_was_given():
    assert "raise n, or leave it out" in ev.decide(total([UNIFORM] * 2), "P(Y > 1) <= 0.45", n=4).summary


def test_a_simulator_on_coarse_slices_does_not_blame_the_evidence():
    model = ev.black_box(lambda x, y: x + y, monotone={"x": 1, "y": 1})
    found = ev.decide(ev.Problem(model, {"x": UNIFORM, "y": UNIFORM}), "P(Y > 1) <= 0.45", n=4)
    assert found.verdict == "undecided" and "evidence" not in found.summary
