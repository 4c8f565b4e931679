import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import command, main_example, small_table, total
from pytest import approx
from scipy import stats

import evidence as ev
from evidence.proofs.writing import fingerprint_of


def knot(count):
    names = [f"x{i}" for i in range(count)]
    formula = " + ".join(f"{a} * {b}" for a, b in zip(names, names[1:] + names[:1], strict=True))
    return ev.Problem(formula, dict.fromkeys(names, ev.triangular(0, 1, 3)))


BOUNDS = {
    "ties": lambda: ev.dependence_free(small_table()).cdf(4),
    "exact quantile": lambda: ev.dependence_free(small_table(), exact=True).quantile("7/10"),
    "frontier": lambda: ev.dependence_free(main_example(), n=30).cdf(0.55),
    "default": lambda: ev.dependence_free(main_example()).cdf(2),
    "refined": lambda: ev.dependence_free(total([ev.normal(0, 1)] * 2), tol=1e-5).probability(ev.above(8)),
    "between": lambda: ev.dependence_free(total([ev.uniform(0, 1)] * 2)).probability(ev.between(0.1, 0.4)),
    "borrowed between": lambda: ev.dependence_free(
        total([ev.uniform(0, 1)] * 4, dependence=[{"perfect": ["x0", "x1"]}]), n=12
    ).probability(ev.between(0.1, 0.5)),
    "ramps": lambda: ev.dependence_free(total([stats.lomax(2)] * 8), n=300).quantile(0.9),
    "product": lambda: ev.dependence_free(total([ev.uniform(1, 2)] * 9, "*"), n=100).cdf(300),
    "boxes": lambda: ev.dependence_free(knot(12)).cdf(95),
    "certain": lambda: ev.dependence_free(small_table()).probability(ev.at_most(np.inf)),
    "no axis": lambda: ev.dependence_free(total([ev.interval(0, 1), 2])).cdf(2.5),
}


@pytest.mark.parametrize("name", BOUNDS)
def test_certificates_verify_after_saving(name):
    bounds = BOUNDS[name]()
    bounds.certificate.save("proof.json")
    loaded = ev.Certificate.load("proof.json")
    assert loaded.verify() and tuple(map(float, loaded.bounds)) == approx(tuple(bounds), rel=1e-15)
    for proof in (loaded.lower, loaded.upper):
        # Listing the exact ends of a hundred thousand cells takes seconds.
        unlisted = Fraction(sum(proof.joint.weights.tolist()), proof.joint.total)
        assert (unlisted if name == "boxes" else sum(mass for _, mass, _ in proof.joint)) == 1
        assert proof.attained <= proof.bound
        assert name in ("boxes", "between", "borrowed between") or proof.bound - proof.attained < 0.01


def test_the_worst_case_dependence_can_be_listed():
    proof = ev.dependence_free(small_table(), exact=True).cdf(2).certificate.upper
    missed = [(box, mass) for box, mass, meets in proof.joint if not meets]
    assert missed == [({"x": (2, 3), "y": (1, 2)}, Fraction(1, 10))] and proof.attained == proof.bound == Fraction(
        9, 10
    )


def tampered(change, bounds="frontier", refingerprint=False):
    BOUNDS[bounds]().certificate.save("proof.json")
    data = json.loads(Path("proof.json").read_text())
    change(data)
    if refingerprint:
        data["fingerprint"] = fingerprint_of(
            {key: data[key] for key in ("problem", "event", "quantile", "lower", "upper") if key in data}
        )
    Path("proof.json").write_text(json.dumps(data))
    return command("verify", "proof.json", status=2).stderr


def lighter(data):
    weights = data["proofs"]["upper"]["duals"][0][0]["weights"][0]
    weights[1], weights[-1] = weights[-1], weights[1]  # the same total, so only the cells can tell


def shift_mass(data):
    data["proofs"]["upper"]["joint"]["masses"][0] += 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lighter, "add up to less than 1"),
        (shift_mass, "joint masses do not add up"),
        (lambda data: data.update(upper=0.3), "narrower than what is proved"),
        (lambda data: data.update(upper=0.9), "not those that were proved"),
        (lambda data: (data.update(upper=0.3), data["proofs"]["upper"].update(bound="3/10")), "the weights prove"),
        (lambda data: data["problem"].update(model="(A + B) / C - 0.1"), "add up to less than 1|does not meet"),
        (lambda data: data["problem"]["inputs"].update(A={"possibility": [0, 2, 3, 5]}), "add up to less than 1"),
        (lambda data: data["proofs"]["upper"].update(duals=[]), "do not cover"),
        (
            lambda data: data["proofs"]["upper"]["joint"].update(
                meets=[True] * len(data["proofs"]["upper"]["joint"]["meets"])
            ),
            "does not meet",
        ),
        (lambda data: data.update(format=3), "upgrade"),
    ],
)
def test_the_mathematics_catches_a_change(change, words):
    assert re.search(words, tampered(change, refingerprint=True))


def test_a_change_that_keeps_the_proof_valid_is_caught_too():
    assert "was changed" in tampered(lambda data: data["problem"].update(model="(B + A) / C"))


def test_moved_ramps_are_caught():
    def widen(data):
        dual = data["proofs"]["upper"]["duals"][0][0]
        dual["width"] = str(Fraction(dual["width"]) * 2)

    assert "a sum below the ramps" in tampered(widen, "ramps")


def test_exact_answers_for_four_inputs():
    third = ev.focal([(k, k, "1/3") for k in (0, "1/2", 1)])
    result = ev.dependence_free(total([third] * 4, "*"), exact=True)
    assert result.probability(ev.at_least("1/4")) == (0, Fraction(2, 3))
    assert result.mean() == (0, Fraction(17, 48)) and result.mean().guarantee == "exact"


def test_exact_needs_a_rational_model_and_settled_slices():
    with pytest.raises(ev.EvidenceError, match="uses sqrt"):
        ev.independent(ev.Problem("sqrt(x)", {"x": ev.interval(1, 2)}), exact=True)
    with pytest.raises(ev.EvidenceError, match="slice it with n="):
        ev.dependence_free(main_example(), exact=True)


def test_a_certificate_is_built_as_in_every_release():
    made = ev.dependence_free(small_table()).cdf(4).certificate
    parts = {"question": made.question, "bounds": made.bounds, "lower": made.lower, "upper": made.upper}
    spellings = [
        ev.Certificate(problem=small_table(), **parts),
        ev.Certificate(case=made.case, **parts, fingerprint=made.digest()),
        ev.Certificate(small_table(), *parts.values(), made.fingerprint),
        ev.Certificate(made.case, *parts.values()),
        replace(made, problem=made.problem),
        replace(made, case=made.case),
    ]
    assert all(each.verify() is True and each.problem.inputs.keys() == {"x", "y"} for each in spellings)
    with pytest.raises(ev.EvidenceError, match="not valid"):
        replace(made, problem=ev.Problem("x - y", made.problem.inputs)).verify()
    with pytest.raises(TypeError, match="needs problem"):
        ev.Certificate(**parts)
