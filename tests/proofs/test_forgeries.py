"""No false claim verifies: forgeries aimed at each weak place, and the first seeds of the campaign."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import forging
import numpy as np
import pytest
from forging import asked, loaded, plain_joints, true_text
from helpers import command, small_table
from true_bounds import false_bound, opposite

import evidence as ev
from evidence.proofs import verify
from evidence.proofs.priced.margin import Margin

FILE = Path("forged.json")
UNIFORM = {"uniform": {"low": 1, "high": 2}}


def claim(model, inputs, event, dual, bound, dependence=()):
    """That an event has at most this probability, by one dual."""
    problem = {"model": model, "outputs": [], "inputs": inputs, "dependence": list(dependence)}
    blunt = {"slices": [[1]] * len(inputs), "weights": [[1]] * len(inputs), "unit": 1, "multipliers": []}
    proofs = {
        end: {"event": own, "bound": most, "duals": [[{"event": own, "ignores_dependence": False} | by]]}
        for end, own, by, most in (("lower", opposite(event), blunt, "1"), ("upper", event, dual, bound))
    }
    data = {"format": 2, "kind": "certificate", "problem": problem | {"units": {}, "descriptions": {}}}
    return plain_joints(data | {"event": event, "lower": 0, "upper": bound, "proofs": proofs})


def no_prices(names, knots, unit, bound, logged=False):
    price = {"knots": knots, "heights": [0, 0], "logarithmic": logged}
    return {"kind": "prices", "prices": dict.fromkeys(names, price), "unit": unit, "slices": 100, "bound": bound}


def blunt(model, inputs, event, dependence=()):
    dual = {"slices": [[1]] * len(inputs), "weights": [[1]] * len(inputs), "unit": 1, "multipliers": []}
    return claim(model, inputs, event, dual, "1", dependence)


def infinite_level():
    """In logarithms, a limit that the output cannot reach is infinite, and narrowing a box by it gives NaN."""
    inputs = {"x": {"focal": [[1, 1, 0.5], [3, 3, 0.5]]}, "y": UNIFORM}
    return claim("-x*y", inputs, [[{"at_most": 0}]], no_prices("xy", [-1, 2], 0.5, "0.002", True), "0.002")


def underflowing_cost():
    inputs = {"x": {"focal": [[1, 2, str(1 - Fraction(1, 10**250))], [50, 50, "1e-250"]]}, "y": UNIFORM}
    return claim("x + y", inputs, [[{"above": 20}]], no_prices("xy", [0, 5], 1e-100, "0"), "0")


def underflowing_level():
    """The event has a probability of 2e-324. It lies in the first slice, which in floats ends at level 0."""
    dual = {"slices": [[240, 10, 10**326]], "weights": [[0, 1, 0]], "unit": 1, "multipliers": []}
    event = [[{"above": -39}, {"below": -38.49}]]
    return claim("x", {"x": {"normal": {"mean": 0, "sd": 1}}}, event, dual, "1e-325")


def two_limits():
    """Read as an intersection, the event is impossible. Read as its last half-line alone, it is certain."""
    data = blunt("x", {"x": UNIFORM}, [[{"at_most": 5}]])
    data["event"] = [[{"at_most": 0}, {"at_most": 5}]]
    return data


def impossible_level():
    data = blunt("x", {"x": UNIFORM}, [[{"above": "inf"}]])
    data.pop("event")
    empty = data["proofs"]["upper"] | {"event": [], "duals": [], "bound": "0"}
    return data | {"quantile": -1, "lower": "-inf", "upper": "inf", "proofs": {"lower": empty, "upper": empty}}


@pytest.mark.parametrize(
    ("forge", "words"),
    [
        (infinite_level, "less than the unit"),
        (underflowing_cost, "cost more than the bound"),
        (underflowing_level, "thinner than floats"),
        (two_limits, "given twice"),
        (impossible_level, "do not confine"),
        (lambda: blunt("x", {"x": UNIFORM}, [[{"above": 1}]]) | {"quantile": 0.5}, "both an event and a quantile"),
    ],
)
def test_an_aimed_forgery_is_refused(forge, words):
    with pytest.raises(ev.EvidenceError, match=words):
        loaded(forge(), FILE).verify()


def test_the_oracle_sees_through_the_forgeries():
    assert false_bound(infinite_level()) == false_bound(underflowing_cost()) == ["upper"]


def test_a_key_that_is_given_twice_is_refused():
    assert loaded(blunt("x", {"x": UNIFORM}, [[{"above": 1}]]), FILE).verify()
    FILE.write_text('{"upper": 0.001, ' + FILE.read_text()[1:])
    assert "given twice" in command("verify", FILE, status=2).stderr


@pytest.mark.parametrize("part", ["centre", "slopes", "middle", "error"])
@pytest.mark.parametrize("odd", [math.nan, math.inf, -math.inf])
def test_a_line_that_is_not_finite_closes_no_box(part, odd, monkeypatch):
    enclose = Margin.enclose

    def spoiled(self, lo, hi):
        line = enclose(self, lo, hi)
        return replace(line, **{part: np.full_like(getattr(line, part), odd)})

    monkeypatch.setattr(Margin, "enclose", spoiled)
    data = claim("x + y", dict.fromkeys("xy", UNIFORM), [[{"above": 3}]], no_prices("xy", [0, 5], 1.0, "0"), "0")
    with pytest.raises(ev.EvidenceError, match="less than the unit"):
        loaded(data, FILE).verify()


def test_a_cell_that_is_not_shown_to_meet_the_event_attains_nothing():
    for limit, attained in ((0.4, 1), (0.5001, 0)):
        data = blunt("sin(x)*cos(x)", {"x": {"interval": [0, 3]}}, [[{"above": limit}]])
        data["proofs"]["upper"]["joint"]["meets"] = [True]
        certificate = loaded(data, FILE)
        assert certificate.verify() and certificate.upper.attained == attained


def test_a_joint_mass_attains_nothing_by_breaking_a_statement_a_little():
    data = blunt("x + y", dict.fromkeys("xy", UNIFORM), [[{"above": 3.9999999}]], [{"negative_quadrant": ["x", "y"]}])
    joint = {"slices": [[10**8 - 1, 1]] * 2, "cells": [[0, 0], [1, 1]], "masses": [10**8 - 1, 1], "unit": 10**8}
    data["proofs"]["upper"]["joint"] = joint | {"meets": [False, True]}
    assert loaded(data, FILE).upper.attained <= Fraction(1, 10**16)


def test_a_tiny_bound_is_printed_outward():
    dual = {"slices": [[1]], "weights": [[0]], "unit": 1, "multipliers": []}
    certificate = loaded(claim("x", {"x": UNIFORM}, [[{"above": 3}]], dual, "1e-390"), FILE)
    assert certificate.verify() and "[0, 0]" not in repr(certificate)


def test_a_joint_mass_is_checked_against_the_problem_of_the_certificate():
    certificate = loaded(blunt("x", {"x": UNIFORM}, [[{"above": 3}]]), FILE)
    other = ev.dependence_free(ev.Problem("x", {"x": ev.interval(0, 9)})).probability(ev.above(3)).certificate
    with pytest.raises(ev.EvidenceError, match="does not meet"):
        replace(certificate, upper=replace(certificate.upper, joint=other.upper.joint)).verify()


def test_an_input_that_is_an_estimate_proves_nothing():
    certificate = ev.dependence_free(small_table()).cdf(4).certificate
    certificate.problem.inputs["x"].proved = False
    with pytest.raises(ev.EvidenceError, match="an input is an estimate"):
        certificate.verify()


def test_a_check_that_breaks_or_does_not_end_is_a_refusal(monkeypatch):
    certificate = loaded(json.loads(true_text("weights")), FILE)
    monkeypatch.setattr(verify, "MOST_WORK", 10)
    with pytest.raises(ev.EvidenceError, match="not valid: the checks were not finished"):
        certificate.verify()
    monkeypatch.setattr(verify, "check_weights", None)
    monkeypatch.setattr(verify, "MOST_WORK", math.inf)
    with pytest.raises(ev.EvidenceError, match="not valid: a check could not be finished: TypeError"):
        certificate.verify()


@pytest.mark.parametrize("kind", forging.KINDS)
def test_each_kind_verifies_says_what_it_trusts_and_survives_forging(kind):
    data = json.loads(true_text(kind))
    trusted = " ".join(loaded(data, FILE).trusted())
    words = {"ramps": "a sum or a product", "diagram": "decision diagram", "prices": "linear enclosures"}
    assert [name for name in words if words[name] in trusted] == [name for name in words if kind.startswith(name)]
    first = list(forging.KINDS).index(kind)
    for seed in range(first, 8 * len(forging.KINDS), len(forging.KINDS)):
        forging.trial(seed, FILE)


def test_the_campaign_notices_a_check_that_is_left_out(monkeypatch):
    monkeypatch.setattr("evidence.proofs.checks.weights._check_light_cells", lambda space, dual: None)
    with pytest.raises(AssertionError, match="a false bound"):
        for seed in range(0, 100 * len(forging.KINDS), len(forging.KINDS)):
            forging.trial(seed, FILE)


def test_the_command_says_what_it_trusts():
    loaded(asked("x*y + z", forging.FOCAL, ev.above(14), "negative_quadrant"), FILE)
    printed = command("verify", FILE).stdout
    assert "It trusts:" in printed and "quadrant dependence" in printed and "diagram" not in printed
