"""Comparison, audit, decisions and sensitivity."""

import numpy as np
import pytest
from helpers import alone, as_json, command, fuzzy_sum, main_example, small_table, total, write
from pytest import approx
from scipy import stats

import evidence as ev


def test_the_audit_of_the_main_example():
    free, fuzzy = ev.dependence_free(main_example()), ev.hybrid(main_example(), seed=0)
    average = ev.audit(fuzzy.average(), free, [2])
    assert (average.verdict, average.threshold, average.end) == ("not conservative", 2, "lower")
    assert average.shortfall == approx(0.12, abs=0.01)
    assert float(average.dependence.attained) == approx(1 - 0.841, abs=0.003)
    assert ev.audit(fuzzy.guyonnet(), free, [2]).excess == approx(0.841 - 0.678, abs=0.015)
    whole = ev.audit(fuzzy, ev.independent(main_example()))
    assert any(low <= 1.1 <= high for low, high in whole.too_narrow) and whole.dependence is None


def test_fuzzy_arithmetic_is_found_not_conservative():
    found = ev.audit(ev.hybrid(fuzzy_sum()), ev.dependence_free(fuzzy_sum()))
    assert found.verdict == "not conservative" and (found.threshold, found.shortfall) == approx((15, 0.5), abs=0.1)


def test_slicing_gives_no_verdict():
    fine, coarse = (ev.independent(main_example(), n=n) for n in (80, 10))
    assert ev.audit(coarse, fine).verdict == "conservative" and ev.audit(fine, coarse).verdict == "undecided"
    assert ev.audit(ev.dependence_free(small_table()), ev.independent(small_table())).verdict == "conservative"
    assert ev.audit(ev.independent(small_table()), ev.dependence_free(small_table())).verdict == "not conservative"


@pytest.mark.parametrize("design", ["plain", "latin"])
def test_monte_carlo_is_falsely_accused_no_more_than_stated(design):
    reference = ev.independent(small_table())
    sampled = (ev.monte_carlo(small_table(), samples=320, seed=seed, design=design) for seed in range(150))
    verdicts = [
        ev.audit(each, reference, [0.5, 1.5, 2.5, 3.5, 4.5, 7.5, 8.5], confidence=0.8).verdict for each in sampled
    ]
    assert verdicts.count("not conservative") <= 30 and "conservative" not in verdicts


PROBLEM = 'model = "x + y"\n[inputs]\nx = { uniform = [0, 1] }\ny = { uniform = [0, 1] }'


@pytest.mark.slow
def test_auditing_another_tools_files():
    write("p.toml", PROBLEM)
    write("wide.csv", "x;Bel;Pl\n0,5;0;0,61\n1,5;0,39;1\n")
    write("narrow.csv", "threshold,lower,upper\n0.5,0.125,0.125\n1.5,0.875,0.875\n")
    assert "is conservative" in command("audit", "p.toml", "wide.csv", "--exit-status").stdout
    assert "breaks it" in command("audit", "p.toml", "narrow.csv", "--exit-status", status=1).stdout
    assert as_json("audit", "p.toml", "narrow.csv")["shortfall"] == approx(0.375, abs=0.002)
    command("audit", "p.toml", "narrow.csv", "--against", "independent", "--exit-status", status=3)
    sums = np.random.default_rng(0).random((300, 2)).sum(axis=1)
    write("draws.csv", "lower,upper\n" + "\n".join(f"{each},{each}" for each in sums))
    assert as_json("audit", "p.toml", "draws.csv", "--against", "independent")["verdict"] == "undecided"
    assert as_json("audit", "p.toml", "draws.csv")["verdict"] == "not conservative"
    command("run", "p.toml", "--csv", "ours.csv")
    assert as_json("audit", "p.toml", "ours.csv", "--method", "independent")["verdict"] == "not conservative"


@pytest.mark.parametrize(
    ("requirement", "verdict"),
    [
        ("P(Y > 1.96) <= 0.05", "met under every dependence"),
        ("P(Y ≤ 1.8) ≥ 95%", "met only under independence"),
        ((ev.above(0.5), 0.05), "not met"),
        ("P(Y > 1.2) <= 0.05", "not met"),
    ],
)
def test_decisions(requirement, verdict):
    assert ev.decide(total([ev.uniform(0, 1)] * 2), requirement).verdict == verdict


def test_decisions_at_the_edge():
    assert ev.decide(alone(ev.interval(0, 2)), "P(Y > 1) <= 0.05").verdict == "undecided"
    assert ev.decide(small_table(), "P(Y > 4) <= 0.5").verdict == "met under every dependence"
    limit = stats.norm.sf(1) + 0.0001  # closer to the truth than the default slices get
    assert ev.decide(main_example(), (ev.above(2), limit)).verdict == "met under every dependence"
    with pytest.raises(ev.EvidenceError, match="reads like"):
        ev.decide(small_table(), "Y < 3")


def test_pinching_ranks_inputs_and_pairs():
    found = ev.sensitivity(total([ev.interval(0, 8), ev.interval(0, 2), 5]), 0.9)
    assert [(each.inputs, each.reduction) for each in found.pinches] == [(("x0",), approx(0.8)), (("x1",), approx(0.2))]
    pair = ev.sensitivity(total([ev.uniform(0, 1)] * 2), ev.at_most(0.5))
    assert pair.width == approx(0.5, abs=0.01)
    assert next(each for each in pair.pinches if len(each.inputs) == 2).reduction == approx(1, abs=0.02)


def test_compare_chooses_thresholds_and_skips_what_cannot_run():
    problem = ev.Problem("sin(a*b + c*d) + cos(e*a + b*c)", dict.fromkeys("abcde", ev.uniform(0, 3)))
    comparison = ev.compare(problem, n=1000, samples=1000)
    assert list(comparison.skipped) == ["independent", "dependence_free"] and "independent was not run" in str(
        comparison
    )
    assert 3 <= len(comparison.to_dict()["methods"]["monte_carlo"]["cdf"]) <= 7
