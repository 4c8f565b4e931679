"""Functions and programs as models, in parallel, with a journal, and offline."""

import csv
import math
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BOTH,
    EXAMPLES,
    TEXTBOOK_CDF,
    TEXTBOOK_INPUTS,
    as_json,
    command,
    encloses,
    main_example,
    within,
    write,
)
from pytest import approx

import evidence as ev

RISING = {"x": "increasing", "y": "increasing"}
UNIFORMS = {"x": ev.uniform(0, 1), "y": ev.uniform(0, 1)}
TEXTBOOK = {"x1": "increasing", "x2": "decreasing"}


def add(x, y):
    return math.fsum([x, y])


def textbook(x1, x2):
    return math.pow(x1, 2) - x2 / 2


def test_arithmetic_and_numpy_calls_are_traced():
    traced = ev.Problem(lambda A, B, C: np.sum(np.array([A, B])) / np.sqrt(C * C), main_example().inputs)
    assert traced.expression is not None and ev.dependence_free(traced, n=20).cdf(2).certificate.verify()
    scale = np.float64(2)
    problem = ev.Problem(lambda x, t0=3: np.maximum(scale * x, 1) ** 2 - abs(-x) / t0, {"x": ev.interval(1, 3)})
    assert encloses(ev.independent(problem).quantile(0.5), 4 - 1 / 3, 35, 1e-9, noise=1e-15)


def catches(x):
    try:
        return x if x > 1.99 else -x
    except Exception:
        return -x


def counts(x, calls=[]):  # noqa: B006
    calls.append(x)
    return x + len(calls)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x if x > 1.99 else -x,
        lambda x: 0 if x == 1.2345 else x,
        lambda x: max(x, 1.99),
        lambda x: 0.0 if isinstance(x, float) and x > 1.99 else x,
        lambda x: 0.0 if type(x) is float and x > 1.99 else x,
        lambda x: 0.0 if np.isscalar(x) and x > 1.99 else x,
        lambda x: x * bool(x > 1.99),
        lambda x: x * ({1.5: 2}.get(x, 1)),
        lambda x: x + np.random.default_rng().random(),
        lambda x: math.exp(x),
        catches,
        counts,
    ],
)
def test_a_function_that_branches_is_never_traced(function):
    problem = ev.Problem(function, {"x": ev.interval(1, 2)})
    assert problem.expression is None and ev.independent(problem).cdf(0).guarantee == "estimate"


@pytest.mark.parametrize(
    ("options", "guarantee"),
    [
        ({"monotone": TEXTBOOK}, "exact"),
        ({"search": "corners"}, "estimate"),
        ({}, "estimate"),
        ({"monotone": {"x1": 1}}, "estimate"),
    ],
)
def test_the_dakota_example_as_a_black_box(options, guarantee):
    result = ev.independent(ev.Problem(ev.black_box(textbook, **options), TEXTBOOK_INPUTS))
    assert {x: tuple(result.cdf(x)) for x in TEXTBOOK_CDF} == TEXTBOOK_CDF and result.cdf(0.2).guarantee == guarantee


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(2)])
def test_the_optimiser_finds_what_the_corners_miss(executor):
    inputs = {"a": ev.interval(0.1, 1), "b": ev.interval(0, 1)}
    searched, corners = (
        ev.Problem(ev.black_box(lambda a, b: (a + b) ** a, search=s), inputs) for s in ("optimise", "corners")
    )
    assert tuple(ev.independent(searched, executor=executor).quantile(0.5)) == approx((0.6922006, 2))
    assert ev.independent(corners).quantile(0.5).lower == approx(0.1**0.1)
    assert "estimates" in str(ev.compare(corners)) and "enclosure" not in str(ev.compare(corners))


def test_shared_corners_are_run_once_whatever_asks():
    calls = []

    def both(x, y):
        calls.append((x, y))
        return {"sum": x + y, "gap": x - y}

    model = ev.black_box(both, monotone={"x": 1, "sum": {"y": 1}, "gap": {"y": -1}})
    problem = ev.Problem(model, UNIFORMS, outputs=["sum", "gap"])
    for method in BOTH:
        assert method(problem["sum"], n=10).cdf(0.55) == method(ev.Problem("x + y", UNIFORMS), n=10).cdf(0.55)
        assert method(problem["gap"], n=10).cdf(0.55) == method(ev.Problem("x - y", UNIFORMS), n=10).cdf(0.55)
    assert len(calls) == len(set(calls)) == 121 and (0.1, 0.3) in calls
    with pytest.raises(ev.EvidenceError, match="several outputs"):
        ev.independent(problem)


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_black_box_works_with_every_method(vectorised):
    inputs = {"x": ev.possibility(0, 1, 2), "y": ev.normal(0, 1)}
    box, formula = (
        ev.Problem(ev.black_box(lambda x, y: x + y, monotone=RISING, vectorised=vectorised), inputs),
        ev.Problem("x + y", inputs),
    )
    for method in (ev.monte_carlo, ev.hybrid):
        assert tuple(method(box, samples=200, seed=0).mean()) == approx(
            tuple(method(formula, samples=200, seed=0).mean()), abs=0.01
        )
    assert tuple(ev.rafu(box, "quantile", 0.9, seed=0).bounds) == approx(
        tuple(ev.rafu(formula, "quantile", 0.9, seed=0).bounds)
    )
    for method in (*BOTH, ev.separate):
        assert within(method(formula).cdf(2.5), method(box).cdf(2.5), 1e-3)
    assert ev.independent(box, tol=0.02).cdf(2.5).slack <= 0.02


def test_runs_that_contradict_the_declaration_are_an_error():
    with pytest.raises(ev.EvidenceError, match="contradict the declared monotonicity in y"):
        ev.independent(ev.Problem(ev.black_box(lambda x, y: 9 * x - y, monotone=RISING), UNIFORMS), n=4).cdf(1)


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize("failure", [lambda: math.nan, lambda: 1 / 0])
def test_a_failed_run_stops_the_study_or_is_unbounded(failure, vectorised):
    def fragile(x):
        return np.where(x == 3, failure(), x) if np.any(x == 3) else x

    options, inputs = {"monotone": {"x": 1}, "vectorised": vectorised}, {"x": ev.focal([(0, 1, 0.75), (2, 3, 0.25)])}
    with pytest.raises(ev.EvidenceError, match=r"the run at x=3.0 failed: (it returned NaN|ZeroDivisionError)"):
        ev.independent(ev.Problem(ev.black_box(fragile, **options), inputs)).cdf(1)
    result = ev.independent(ev.Problem(ev.black_box(fragile, on_failure="unbounded", **options), inputs))
    assert result.cdf(-9) == (0, 0.25) and result.cdf(9) == (0.75, 1) and "x=3.0" in result.notes[1]
    assert result.cdf(9).guarantee == "enclosure"


def test_programs_get_no_shell_a_folder_each_and_a_time_out():
    write(
        "solve.py",
        "import json, sys, time\nx = json.load(open('inputs.json'))['x']\ntime.sleep(60 * (x > 5))\n"
        "print('log')\nprint(2 * x + len(sys.argv[1]))",
    )
    model = ev.program(["{python}", "solve.py", "; echo $HOME"], monotone={"x": 1}, folder="runs", timeout=3)
    assert ev.independent(ev.Problem(model, {"x": ev.interval(1, 2)})).quantile(0.5) == (14, 16)
    assert len(list(Path("runs").iterdir())) == 2
    with pytest.raises(ev.EvidenceError, match=r"x=6.0 failed: it timed out after 0.3 s"):
        ev.independent(ev.Problem(ev.program(["{python}", "solve.py", ""], timeout=0.3, folder="runs"), {"x": 6})).cdf(
            0
        )
    with pytest.raises(ev.EvidenceError, match="list of arguments"):
        ev.program("solve {x}")


def test_code_in_a_file_runs_only_when_allowed():
    write("model.py", "open('ran', 'w').close()\ndef f(x):\n    print('chatter')\n    return float(x)")
    write(
        "p.toml",
        'model = { python = "model.py:f", monotone = { x = "increasing" } }\nthresholds = [1]\n[inputs]\n'
        "x = { interval = [0, 1] }",
    )
    assert "--allow-code" in command("run", "p.toml", status=2).stderr
    assert "runs of the model" in command("check", "p.toml").stdout and not Path("ran").exists()
    assert as_json("run", "p.toml", "--allow-code")["methods"]["independent"]["cdf"][0]["lower"] == 1


def answer(executor=None, function=add, **options):
    problem = ev.Problem(ev.black_box(function, monotone=RISING, **options), UNIFORMS)
    return ev.monte_carlo(problem, samples=300, seed=0, executor=executor).mean(), ev.dependence_free(
        problem, n=8, executor=executor
    ).cdf(0.7)


@pytest.mark.parametrize(
    ("pool", "workers"), [(ThreadPoolExecutor, 3), (ProcessPoolExecutor, 1), (ProcessPoolExecutor, 2)]
)
def test_any_number_of_workers_gives_the_same_answer(pool, workers):
    with pool(workers) as executor:
        assert answer(executor) == answer()


def test_dask_survives_a_worker_that_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "died"

    def dies_once(x, y):
        if x > 0.9 and not marker.exists():
            marker.touch()
            os._exit(1)
        return math.fsum([x, y])

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        with distributed.Client(cluster) as client:
            assert answer(client, dies_once) == answer() and marker.exists()
        arguments = ("run", EXAMPLES / "simulator" / "function.toml", "--allow-code")
        assert as_json(*arguments, "--scheduler", cluster.scheduler_address) == as_json(*arguments)


def test_a_journal_is_tied_to_its_model():
    calls = []

    def scaled(factor):
        def model(x, y):
            calls.append((x, y))
            return factor * x + y

        return model

    first = answer(function=scaled(1), journal="runs.db")
    made = len(calls)
    assert answer(function=scaled(1), journal="runs.db") == first and len(calls) == made
    for other in (scaled(2), add):
        with pytest.raises(ev.EvidenceError, match="belongs to another model"):
            answer(function=other, journal="runs.db")


SLOW = """
import time
def f(x, y):
    with open("calls.txt", "a") as log:
        log.write(f"[{x!r}, {y!r}]\\n")
    time.sleep(0.01)
    return x + y
"""
STUDY = """thresholds = [0.7]
methods = ["independent", "dependence_free"]
n = 12
model = { python = "slow.py:f", monotone = { x = "increasing", y = "increasing" } }
[inputs]
x = { uniform = [0, 1] }
y = { uniform = [0, 1] }
"""


@pytest.mark.parametrize(("stop", "extra"), [(signal.SIGKILL, []), (signal.SIGINT, ["--workers", "2"])])
def test_a_killed_study_resumes_without_repeating_a_recorded_run(stop, extra):
    write("slow.py", SLOW)
    arguments, log = (
        ["run", write("study.toml", STUDY), "--allow-code", "--journal", "runs.db", *extra],
        Path("calls.txt"),
    )
    process = subprocess.Popen(
        [sys.executable, "-m", "evidence", *arguments],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and (not log.exists() or log.read_text().count("\n") < 60):
        time.sleep(0.005)
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate()[1] and process.returncode
    with sqlite3.connect("runs.db") as journal:
        recorded = {point for (point,) in journal.execute("SELECT inputs FROM runs")}
    log.unlink()
    resumed = as_json(*arguments)["methods"]
    again = log.read_text().splitlines()
    # Of the 13 × 13 corners, two are neither the lowest nor the highest of any cell.
    assert 40 < len(recorded) < 167 and recorded.isdisjoint(again) and len(recorded) + len(again) == 167
    assert resumed == as_json(*arguments[:3])["methods"]


def planned(text):
    write("study.toml", text)
    assert "runs" in command("plan", "study.toml").stdout
    with open("runs.csv") as file:
        header, *rows = csv.reader(file)
    return header, [[*row[:-1], repr(float(row[1]) + float(row[2]))] for row in rows]


def collect(header, rows, status=0):
    with open("done.csv", "w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return (
        command("collect", "study.toml", "done.csv", status=status).stderr
        if status
        else as_json("collect", "study.toml", "done.csv")
    )


def test_plan_and_collect_equal_a_direct_run():
    write("slow.py", "def f(x, y):\n    return x + y")
    text = STUDY.replace('methods = ["independent", "dependence_free"]', "samples = 40\nlevels = 3").replace(
        "x = { uniform = [0, 1] }", "x = { possibility = [0, 1, 3] }"
    )
    header, rows = planned(text)
    assert collect(header, rows[::-1])["methods"] == as_json("run", "study.toml", "--allow-code")["methods"]


def test_collect_names_what_is_wrong():
    header, rows = planned(STUDY)
    assert "2 missing run(s): 3, 5; 1 duplicate run(s): 1" in collect(
        header, [rows[0], *rows[:2], rows[3], *rows[5:]], status=2
    )
    assert "marked as failed" in collect(header, [[*rows[0][:-1], "NaN"], *rows[1:]], status=2)
    assert "Was the problem file changed" in collect(header, [[rows[0][0], "0.5", *rows[0][2:]], *rows[1:]], status=2)
    assert "exists" in command("plan", "study.toml", status=2).stderr


@pytest.mark.slow
def test_the_ode_example_gives_one_answer_four_ways():
    pytest.importorskip("distributed")
    lines = subprocess.run(
        [sys.executable, EXAMPLES / "simulator" / "four_ways.py"], check=True, capture_output=True, text=True
    ).stdout.splitlines()
    assert len(lines) == 4 and len({line.split(maxsplit=1)[1] for line in lines}) == 1
