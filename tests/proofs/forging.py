"""Forged certificates, each held against an oracle: python tests/proofs/forging.py FIRST LAST

A seed takes a true certificate and edits it. Mostly it then restates the bounds as whatever the edited duals seem to
prove, so that only the deepest checks can refuse it. Every forgery gets a fresh fingerprint.
"""

import copy
import json
import math
import random
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from pricing import findings
from true_bounds import false_bound, most_attained, number, opposite

import evidence as ev
from evidence.core import work
from evidence.core.storage import to_json
from evidence.problem.problem import case_of, from_description
from evidence.proofs import reading, verify
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.writing import fingerprint_of, proof_data

MOST_WORK = 3e7
"""Half a minute. These certificates take well under a second, so a check that needs more counts as hanging."""
ODD = [math.nan, math.inf, -math.inf, "inf", "-inf", "nan", "1/0", 1e308, -1e308, 1e299, 1e-300, 5e-324, 1e-100, 0, -1]
ODD += [1, 2**31, 2**53 + 1, 2**62, 2**63 - 1, 2**63, -(2**63), 2**64, 10**400, 0.5, True, False, None, [], [[]], {}]
SCALES = [Fraction(10) ** k for k in (-320, -300, -150, -20, -1, 1, 20, 150, 298)] + [Fraction(9, 10), Fraction(11, 10)]
MODELS = ["x + y + z", "x*y + z", "-x*y*z", "x*y*z", "x - y + z", "x*y + y*z + x*z", "max(x, y) - z", "x*y - x*z"]
STATEMENTS = ["independent", "perfect", "opposite", "positive_quadrant", "negative_quadrant"]
FOCAL = {
    "x": ev.focal([(1, 1, "1/2"), (3, 3, "3/10"), (4, 5, "1/5")]),
    "y": ev.focal([(1, 2, "4/5"), (2, 6, "1/5")]),
    "z": ev.focal([(1, 2, "1/2"), (2, 3, "2/5"), (5, 7, "1/10")]),
}
UNIFORM = dict.fromkeys("xyz", ev.uniform(1, 2))
MIXED = FOCAL | {"y": ev.uniform(1, 2)}
POINTS = {name: ev.focal([(k, k + (name == "w" and k == 9), "1/9") for k in range(1, 10)]) for name in "xyzw"}


def saved(certificate):
    with tempfile.TemporaryDirectory() as folder:
        certificate.save(Path(folder) / "true.json")
        return json.loads((Path(folder) / "true.json").read_text())


def asked(model, inputs, question, statement=None, **settings):
    problem = ev.Problem(model, inputs, [{statement: ["x", "y"]}] if statement else None)
    result = ev.dependence_free(problem, **settings)
    return saved((result.quantile(question) if isinstance(question, str) else result.probability(question)).certificate)


def with_upper_dual(data, dual):
    data["proofs"]["upper"]["duals"] = [[{"event": data["proofs"]["upper"]["event"]} | dual]]
    return restated(data)


def with_ramps(model, question, start, width):
    dual = {"slices": [[1] * 12] * 3, "ignores_dependence": False, "sign": 1, "starts": [start] * 3, "width": width}
    return with_upper_dual(asked(model, UNIFORM, question, n=4), dual)


def with_prices(model, inputs, question):
    data = asked(model, inputs, question, n=4)
    event = ev.above(data["upper"]) if isinstance(question, str) else question
    (dual,) = findings(ev.Problem(model, inputs), event)[0].proof().duals[0]
    with tempfile.TemporaryDirectory() as folder:
        proof = replace(loaded(data, Path(folder) / "true.json").upper, duals=[[replace(dual, slices=50)]])
    return with_upper_dual(data, json.loads(to_json(proof_data(proof)))["duals"][0][0])


def borrowed(question, statement, kept):
    """The duals of a problem that states less, or with `kept` just as much."""
    data = asked("x*y + z", FOCAL, question, statement if kept else None)
    data["problem"]["dependence"] = [{statement: ["x", "y"]}]
    for proof in data["proofs"].values():
        proof["kept"] = kept
        for dual in duals_of(proof):
            dual["ignores_dependence"] = True
    return restated(plain_joints(data))


KINDS = {
    "weights": lambda: asked("x*y + z", FOCAL, ev.above(14)),
    "weights, a quantile": lambda: asked("x*y - x*z", MIXED, "3/4", n=5),
    "weights, two intervals": lambda: asked("x + y + z", UNIFORM, ev.between(3.1, 3.2) | ev.above(5.8), n=9),
    "weights, a block": lambda: asked("x*y + z", MIXED, ev.at_least(11), "independent", n=4),
    "ramps": lambda: with_ramps("x + y + z", ev.above(5.5), "5/3", "1/2"),
    "ramps, a product": lambda: with_ramps("x*y*z", ev.above(7), "11/20", "29/100"),
    "ramps, a quantile": lambda: with_ramps("x + y + z", "1/2", "5/3", "1/2"),
    "diagram": lambda: asked("x + y + z + w", POINTS, ev.above(33)),
    "diagram, a quantile": lambda: asked("x*y + z + w", POINTS, "2/3"),
    "prices": lambda: with_prices("x*y + z", MIXED, ev.above(12)),
    "prices, a quantile": lambda: with_prices("x*y*z", UNIFORM, "1/2"),
    "constrained": lambda: asked("x*y + z", FOCAL, ev.above(14), "negative_quadrant"),
    "constrained, a quantile": lambda: asked("x + y + z", UNIFORM, "1/2", "positive_quadrant", n=4),
    "borrowed": lambda: borrowed(ev.above(14), "opposite", [0]),
    "borrowed, a quantile": lambda: borrowed("4/5", "positive_quadrant", []),
}


@cache
def true_text(kind):
    return json.dumps(KINDS[kind]())


def duals_of(proof):
    return [dual for part in proof["duals"] for dual in part]


def loaded(data, path):
    claim = {key: data[key] for key in ("problem", "event", "quantile", "lower", "upper") if key in data}
    path.write_text(json.dumps(data | {"fingerprint": fingerprint_of(claim)}))
    return ev.Certificate.load(path)


def plain_joints(data):
    """Joint masses of one cell that is not marked, which fit any problem."""
    coupling = case_of(from_description(data["problem"])).coupling
    joint = {"slices": [[1]] * len(coupling.levels), "cells": [[0] * len(coupling.free()[0])], "masses": [1]}
    for proof in data["proofs"].values():
        proof["joint"] = copy.deepcopy(joint) | {"unit": 1, "meets": [False]}
    return data


def restated(data):
    """With the tightest claim that the duals seem to prove. The forger may use the library's own sums."""
    case, bounds = case_of(from_description(data["problem"])), []
    for proof in data["proofs"].values():
        for dual in duals_of(proof):
            read = reading._dual(dual)
            if "prices" in dual:
                dual["bound"] = str(SlicedPrices.of(read.prices, case.inputs, min(read.slices, 999)).bound(read.unit))
        total = sum(max(0, sum(value(case, proof, dual) - 1 for dual in part) + 1) for part in proof["duals"])
        bounds.append(min(1, total))
        proof["bound"] = str(bounds[-1])
    if "event" in data:
        data["lower"], data["upper"] = str(1 - bounds[0]), str(bounds[1])
    else:
        data["quantile"] = str(1 - bounds[1])
    return data


def value(case, proof, dual):
    if "prices" in dual:
        return Fraction(dual["bound"])
    return verify._value(case, reading._dual(dual), proof.get("kept", ()), set())


def moved(data, end, limit):
    """With another limit in one end of a quantile, or in a half-line, and in the proofs that go with it."""
    if "event" in data:
        event = data["event"] = [[{next(iter(data["event"][0][0])): limit}]]
        events = {"lower": opposite(event), "upper": event}
    else:
        data[end], events = limit, {end: [[{"below" if end == "lower" else "above": limit}]]}
    for name, event in events.items():
        for holder in (data["proofs"][name], *duals_of(data["proofs"][name])):
            holder["event"] = copy.deepcopy(event)
    return data


def somewhere(rng, data, stop=0.1):
    """A list or a table somewhere inside, and one of its keys."""
    key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
    deeper = isinstance(data[key], dict | list) and data[key] and rng.random() > stop
    return somewhere(rng, data[key], stop) if deeper else (data, key)


def some_dual(rng, data):
    return rng.choice(duals_of(data["proofs"][rng.choice(["upper", "upper", "lower"])]))


def odd_value(rng, data):
    holder, key = somewhere(rng, rng.choice([data, data["proofs"], some_dual(rng, data), some_dual(rng, data)]))
    holder[key] = copy.deepcopy(rng.choice(ODD))


def odd_list(rng, data):
    holder, key = somewhere(rng, data["proofs"], 0.2)
    items = holder[key]
    holder[key] = copy.deepcopy(rng.choice([items[1:], items[:-1], items + items[:1], items[::-1], items * 2]))


def scaled(item, factor):
    if isinstance(item, list):
        return [scaled(each, factor) for each in item]
    result = Fraction(item) * factor
    return str(result) if isinstance(item, str) else math.ceil(result) if isinstance(item, int) else float(result)


def scaled_numbers(rng, data):
    holder, key = somewhere(rng, some_dual(rng, data), 0.4)
    holder[key] = scaled(holder[key], rng.choice([*SCALES, 0, -1, 2**62]))


def another_event(rng, data):
    end = rng.choice(["lower", "upper"])
    limit = number(next(iter(data["proofs"][end]["event"][0][0].values())))
    near = [limit + rng.choice([-1, 1]) * Fraction(rng.choice(["1e-30", "1e-9", "0.1", "0.5", "1", "3"]))] * 4
    moved(data, end, str(rng.choice([*near, limit * rng.choice(SCALES), 0, -limit, "inf", "-inf", "1e308"])))


def another_model(rng, data):
    data["problem"]["model"] = rng.choice(MODELS) + " + w" * ("w" in data["problem"]["inputs"])


def another_input(rng, data):
    """Scaled, or with a far element of a tiny mass. Elements stay in rising order."""
    spec, factor = rng.choice(list(data["problem"]["inputs"].values())), rng.choice(SCALES)
    if "uniform" in spec:
        spec["uniform"] = {end: str(number(limit) * factor) for end, limit in spec["uniform"].items()}
    elif rng.random() < 0.5:
        spec["focal"] = [[str(number(lo) * factor), str(number(hi) * factor), mass] for lo, hi, mass in spec["focal"]]
    else:
        tiny, last = Fraction(1, 10 ** rng.choice([8, 13, 20, 250, 330])), spec["focal"][-1]
        last[2], far = str(number(last[2]) - tiny), str(number(last[1]) * 100)
        spec["focal"].append([far, far, str(tiny)])


def another_statement(rng, data):
    data["problem"]["dependence"] = rng.choice([[], *([{kind: ["x", "y"]}] for kind in STATEMENTS)])


def other_reliance(rng, data):
    some_dual(rng, data)["ignores_dependence"] = rng.random() < 0.7
    data["proofs"]["upper"]["kept"] = rng.choice([[], [0], [0, 0], [-1], [1]])


def free_prices(rng, data):
    """Prices of nothing on a wide range, with which an event is free unless the checker finds a point of it."""
    logged = rng.random() < 0.5
    reach = rng.choice([(-0.01, 2.0), (-0.01, 5.0), (-699.0, 699.0)] if logged else [(0.5, 10.0), (-1e299, 1e299)])
    price = {"knots": list(reach), "heights": [0.0, rng.choice([0.0, 0.0, 1e-30, 0.01])], "logarithmic": logged}
    prices = {name: copy.deepcopy(price) for name in data["problem"]["inputs"]}
    dual, unit = some_dual(rng, data), rng.choice([1.0, 0.5, 1e-14, 1e-100])
    dual.update(kind="prices", prices=prices, unit=unit, slices=20, bound="1")


def narrower_claim(rng, data):
    end, step = rng.choice(["lower", "upper"]), Fraction(rng.choice(["1e-300", "1e-13", "1e-7", "0.1"]))
    data[end] = str(number(data[end]) + (step if end == "lower" else -step))
    if "event" in data and rng.random() < 0.5:
        data["proofs"][end]["bound"] = str(number(data["proofs"][end]["bound"]) - step)


def more_marks(rng, data):
    joint, share = data["proofs"][rng.choice(["lower", "upper"])]["joint"], rng.choice([0.05, 1])
    joint["meets"] = [hit or rng.random() < share for hit in joint["meets"]]


EDITS = [odd_value, odd_value, odd_list, scaled_numbers, scaled_numbers, another_event, another_event, another_model]
EDITS += [another_input, another_input, another_statement, other_reliance, free_prices, narrower_claim, more_marks]


def forged(seed):
    """The forgery, and whether the oracle can still read its problem. An edit that does not fit is left out."""
    rng = random.Random(seed)
    data, readable = json.loads(true_text(list(KINDS)[seed % len(KINDS)])), True
    edits = rng.choices(EDITS, k=rng.choice([1, 2, 2, 3]))
    for edit in edits:
        problem = json.dumps(data.get("problem"))
        with suppress(LookupError, TypeError, ValueError, ArithmeticError, AttributeError, StopIteration):
            edit(rng, data)
        readable &= edit is not odd_value or problem == json.dumps(data.get("problem"))
    with suppress(Exception), warnings.catch_warnings(action="ignore"), work.metered(MOST_WORK):
        if more_marks not in edits and rng.random() < 0.7:
            plain_joints(data)
        if narrower_claim not in edits and rng.random() < 0.85:
            restated(data)
    return data, readable


def trial(seed, path):
    """Whether the forgery verifies. That is no fault as long as what it claims is true."""
    data, readable = forged(seed)
    try:
        with work.metered(MOST_WORK) as meter:
            certificate = loaded(data, path)
            certificate.verify()
    except ev.EvidenceError:
        assert meter.spent <= MOST_WORK, f"seed {seed} hangs"
        return False
    if readable:
        assert not false_bound(data), f"seed {seed} verifies a false bound"
        for end, proof in data["proofs"].items():
            attained = getattr(certificate, end).attained
            assert attained <= most_attained(data["problem"], proof), f"seed {seed} verifies a false attained value"
    return True


if __name__ == "__main__":
    warnings.simplefilter("ignore", ev.EvidenceWarning)
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:3])):
            try:
                outcomes["true and valid" if trial(seed, Path(folder) / "forged.json") else "refused"] += 1
            except Exception as error:
                outcomes["FAULTS"] += 1
                sys.stdout.write(f"seed {seed}: {error!r}\n")
                sys.stdout.flush()
    sys.stdout.write(f"{dict(outcomes)}\n")
    sys.exit(bool(outcomes["FAULTS"]))
