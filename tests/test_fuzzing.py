"""Damaged input yields a result or an EvidenceError, and nothing else. FUZZ=20 runs twenty times as many."""

import contextlib
import copy
import io
import json
import os
import random
import re
from pathlib import Path

import pytest
from helpers import DAKOTA, EXAMPLES, small_table, total, write

import evidence as ev
from evidence.cli import actions
from evidence.files.dakota import problem_text, read_dakota
from evidence.files.job import job_size
from evidence.files.problem_file import read_study

TIMES = int(os.environ.get("FUZZ", 1))
WORDS = [
    *[
        "0",
        "1",
        "-1",
        "2.5",
        "1e308",
        "1e-320",
        "99999999999999999999",
        "inf",
        "-inf",
        "nan",
        "true",
        "x",
        "y",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        ",",
        ";",
        "=",
        "*",
        "**",
        "/",
        "-",
        "%",
        '"',
        "'",
        "#",
        ":",
    ],
    *"\n\t\0é−",
    "[]",
    '""',
    "{}",
    "1/0",
    "[[1]]",
]
VALUES = [None, True, 0, -1, 2, 10**30, 0.5, "", "x", "1/0", "inf", [], {}, [[]], [0], {"a": 1}]


def damaged(texts, count):
    rng = random.Random(0)
    for _ in range(count * TIMES):
        tokens = re.findall(r"[\w.]+|\W", rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(tokens) + 1)
            tokens[at : at + rng.choice([0, 1, 1, 1, 3])] = [
                rng.choice(rng.choice([WORDS, tokens or WORDS]))
            ] * rng.choice([0, 1, 1, 1, 2])
        yield "".join(tokens)


def damaged_data(documents, count):
    rng = random.Random(0)
    for _ in range(count * TIMES):
        holder = top = [copy.deepcopy(rng.choice(documents))]
        key = 0
        while isinstance(holder[key], list | dict) and holder[key] and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice(VALUES)
        yield top[0]


def survives(read, samples):
    """Both outcomes occur, so the samples reach past the first check."""
    outcomes = set()
    for sample in {repr(each): each for each in samples}.values():  # damage often repeats itself
        try:
            read(sample)
            outcomes.add("read")
        except ev.EvidenceError:
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"on {sample!r:.1500}")
            raise
    return outcomes == {"read", "refused"}


@pytest.mark.slow
def test_formulas():
    def read(text):
        lower, upper = ev.independent(ev.Problem(text, {"x": ev.interval(-1, 2), "y": ev.uniform(1, 3)}), n=2).cdf(1)
        assert 0 <= lower <= upper <= 1

    plain = ["t=sqrt(y)*x**2;min(t,3)/y", "exp(-x)+log10(y)^2.5-tan(pi/4*x)", "y**x*(1-y)"]
    styled = [
        "where(x>0 and not y<=2,log(x,y),1/(y-x))+(0<x<1)",
        "=IF(OR(x=1,y<>2),SUM(x,5%),PI()*POWER(y,2))",
        "np.max([floor(x),atan2(x,y)]).^2./{e^y-|x|}",
        "√y⋅x²+erfc(x)⁻¹-asin(x/2)*(!x&&y≥2)",
    ]
    assert survives(read, damaged(plain, 1000)) and survives(read, damaged(styled, 1000))


def test_tables():
    texts = [
        (EXAMPLES / "experts.csv").read_text(),
        "Title\nmin;max;mass %\n1,5;2;40\n2;3;60\n",
        "value\tpercentile\n1\t5\n2\t95",
        "threshold,lower,upper\n1,0,0.5\n2,0.5,1",
        "site,flag,value,unit,LOD\nm,,mg/L,,\nA1,<,0.5,mg/L,0.5\nA2,,ND,mg/L,1\nA3,,>9,mg/L,1\n\nMean,,4,,\nSource: a",
        'value,n\n1-2,3\n"[2, 5]",1\n5 ± 1,2\n(3),1\n,7',
        "Sample,Level (m),,sum,3\n1,2 m\n2,1 m\n3,\n,3\n\nmin,max\n1,2",
        "expert,min,P5,P50,P95\nA,0,1,2,3\nB,1,2,<3,5",
        "lower,1,2\nupper,2,3\nmass,1/2,50%",
        "Interval,,P(X > x)\nlower,upper,\n1,2,0.8-0.9\n2,3,<0.1",
    ]

    def read(text):
        ev.read_table(write("t.csv", text), plus_minus="interval").cdf(1)

    assert survives(read, damaged(texts, 1000))
    assert survives(lambda text: ev.read_envelope(write("t.csv", text)), damaged(texts[:4], 300))


def test_options_of_tables():
    path = write("t.csv", "site,stof,waarde\nA,Pb,ND\nB,Pb,2\nC,Zn,NA\nD,Pb,5 ± 1")
    options = {"columns": {"value": "waarde", "label": [1]}, "where": {"stof": ["Pb", "Zn"]}, "rows": [2, 5]}
    options |= {"detection_limit": 1, "missing": ["NA"], "plus_minus": "interval", "low": 0, "kind": "data"}
    varied = (each for each in damaged_data([options], 200) if isinstance(each, dict))
    assert survives(lambda each: ev.read_table(path, **each), varied)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return (
        "[" + ", ".join(map(toml, value)) + "]"
        if isinstance(value, list)
        else json.dumps("" if value is None else value)
    )


SETTINGS = {
    "n": 4,
    "samples": 40,
    "levels": 3,
    "seed": 1,
    "thresholds": [1],
    "quantiles": [0.5],
    "requirement": "P(Y > 1) <= 0.5",
    "design": "latin",
}
STUDIES = [
    {
        "model": "x + y",
        **SETTINGS,
        "dependence": [{"gaussian": ["x", "y"], "correlation": 0.5}],
        "units": {"Y": "m"},
        "inputs": {"x": x, "y": y},
    }
    for x, y in [
        (
            {"normal": {"mean": [0, 1], "sd": 1}, "truncate": [0, 3]},
            {"focal": [[0, 1, 0.5], [1, 2, "1/2"]], "normalise": True},
        ),
        ({"percentiles": [[1, 0.1, 0.2]], "low": 0}, {"scipy": {"family": "gamma", "a": [1, 2], "scale": 2}}),
        (
            {"combine": {"sources": [{"interval": [0, 2]}, {"data": [1, [2, 3]]}], "rule": "yager", "frame": [0, 5]}},
            {"triangular": [0, 1, 2]},
        ),
        (
            {"distribution_free": {"low": 0, "high": 4, "mean": 1, "sd": 1}},
            {"histogram": {"edges": [0, 1, 2], "counts": [1, 2]}},
        ),
        (
            {"table": str(EXAMPLES / "experts.csv"), "rule": "mixture", "weights": [1, 2], "sheet": "a"},
            {"lognormal": {"mean": [1, 2], "sd": 1}},
        ),
        (
            {"discount": {"source": {"nested_intervals": [[0, 1, 1]]}, "reliability": 0.5}},
            {"weibull": {"shape": 2, "scale": 1}},
        ),
    ]
] + [
    {
        "model": {kind: target, "monotone": {"x": 1}, "search": "corners", "journal": "j.db"},
        "outputs": ["a"],
        "n": 2,
        "methods": ["independent"],
        "inputs": {"x": {"uniform": [0, 1]}},
    }
    for kind, target in [("python", "m.py:f"), ("program", ["./m", "{x}"])]
]


def test_problem_files():
    def lines(study):
        return (
            "\n".join(f"{key} = {toml(value)}" for key, value in study.items())
            if isinstance(study, dict)
            else toml(study)
        )

    def read(text):
        job_size(read_study(write("p.toml", text)))

    assert survives(read, [*damaged(list(map(lines, STUDIES)), 400), *map(lines, damaged_data(STUDIES, 600))])


def test_dakota_inputs():
    import tomllib

    texts = [DAKOTA, (EXAMPLES / "textbook.in").read_text()]
    assert survives(
        lambda text: tomllib.loads(problem_text(read_dakota(write("s.in", text)), "x")), damaged(texts, 600)
    )


@pytest.fixture
def saved():
    def of(save):
        save("file.json")
        return json.loads(Path("file.json").read_text())

    return of


def test_certificates(saved):
    known = total([ev.uniform(0, 1)] * 2, dependence=[{"positive_quadrant": ["x0", "x1"]}])
    bounds = [
        ev.dependence_free(small_table()).cdf(4),
        ev.dependence_free(known, n=3).quantile(0.5),
        ev.dependence_free(total([ev.uniform(0, 1)] * 12), n=6).cdf(-1),
    ]
    documents = [saved(each.certificate.save) for each in bounds]
    assert survives(
        lambda data: ev.Certificate.load(write("c.json", json.dumps(data))).verify(), damaged_data(documents, 200)
    )


def test_saved_results(saved):
    documents = [
        saved(lambda path, each=each: ev.save(each, path))
        for each in (ev.independent(small_table()), ev.compare(small_table(), [2], samples=50))
    ]
    assert survives(lambda data: ev.load(write("r.json", json.dumps(data))), damaged_data(documents, 300))

    def show(data):
        with contextlib.redirect_stdout(io.StringIO()):
            actions.show(Path(write("r.json", json.dumps(data))), csv=Path("r.csv"))

    assert survives(show, damaged_data(documents, 200))
