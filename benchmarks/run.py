"""Speed and memory targets, as ratios measured side by side in one run.

    python benchmarks/run.py [bounds] [slow] [many] [simulators] [peers]

With no argument it runs all but `slow` (the textbook LP at n = 60) and `peers` (see `make peers`).
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats

import evidence as ev

HERE = Path(__file__).parent
THRESHOLDS = [0.5, 0.613, 1.607, 2]


def seconds(work, repeats=5):
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(work):
    """The peak of what Python and NumPy allocate. HiGHS's own few megabytes are not counted."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(work, measured, target, met):
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def ratio(work, ours, baseline, least):
    measured = f"{ours:.3g} s against {baseline:.3g} s: {baseline / ours:,.1f}× as fast"
    report(work, measured, f"{least:.3g}×" if least < 100 else f"{least:,}×", baseline / ours >= least)


def main_example():
    inputs = {"A": ev.possibility(1, 2, 3, 5), "B": ev.possibility(3, 4, 6, 8), "C": stats.norm(7.5, 1)}
    return ev.Problem("(A + B) / C", inputs)


def total(inputs):
    return ev.Problem("+".join(f"x{i}" for i in range(len(inputs))), {f"x{i}": x for i, x in enumerate(inputs)})


def numpy_corners(n, threshold=2):
    u, z = np.arange(n) / n, stats.norm.ppf(np.arange(n + 1) / n, 7.5, 1)
    low = np.add.outer(1 + u, 3 + u)[..., None] / z[1:]
    high = np.add.outer(5 - 2 * u, 8 - 2 * u)[..., None] / np.maximum(z[:-1], 1e-300)
    return np.mean(high <= threshold), np.mean(low <= threshold)


def numpy_sampling(samples, threshold=2):
    a, b, c = np.random.default_rng(0).random((3, samples))
    c = stats.norm.ppf(c, 7.5, 1)
    return np.mean((5 - 2 * a + 8 - 2 * b) / c <= threshold), np.mean((1 + a + 3 + b) / c <= threshold)


def bounds():
    problem = main_example()
    textbook = seconds(lambda: ev.dependence_free(problem, n=40, solver="linprog").cdf(THRESHOLDS), 1)
    ours = seconds(lambda: ev.dependence_free(problem, n=40).cdf(THRESHOLDS))
    ratio("dependence-free, n = 40, four thresholds, against `linprog`", ours, textbook, 100)

    def envelope():
        ev.dependence_free(problem, n=100).cdf(np.linspace(0.3, 2.8, 101))

    ratio("dependence-free envelope, n = 100, 101 thresholds, against the same", seconds(envelope, 2), textbook, 1)
    report("its memory", f"{(size := megabytes(envelope)):.0f} MB", "under 1 GB", size < 1000)
    corners = seconds(lambda: numpy_corners(200))
    for n, least in ((200, 0.5), (1000, 1)):
        ours = seconds(lambda n=n: ev.independent(problem, n=n).cdf(2))
        ratio(f"independent, n = {n}, against NumPy on two corners at n = 200", ours, corners, least)
    size = megabytes(lambda: ev.independent(problem, n=200).cdf(2))
    report("memory at n = 200", f"{size:.0f} MB", "under 500 MB", size < 500)
    ours = seconds(lambda: ev.monte_carlo(problem, samples=10**6, seed=0).cdf(2))
    ratio("Monte Carlo, a million samples, against bare NumPy", ours, seconds(lambda: numpy_sampling(10**6)), 1 / 3)
    pair = total([ev.normal(0, 1), ev.lognormal(mu=0, sigma=1)])
    runs = [lambda n=n: ev.dependence_free(pair, n=n).cdf(2) for n in (10_000, 100_000)]
    growth = [measure(runs[1]) / measure(runs[0]) for measure in (seconds, megabytes)]
    measured = f"time × {growth[0]:.1f}, memory × {growth[1]:.1f}"
    report("two inputs, from n = 10,000 to 100,000", measured, "about × 10", max(growth) < 14)
    took = seconds(
        lambda: subprocess.run([sys.executable, "-m", "evidence", "--help"], check=True, capture_output=True)
    )
    report("the command: `--help`", f"{took:.2g} s", "about 0.5 s", took < 0.55)


def slow():
    problem = main_example()
    textbook = seconds(lambda: ev.dependence_free(problem, n=60, solver="linprog").cdf(0.613), 1)
    ours = seconds(lambda: ev.dependence_free(problem, n=60).cdf(0.613))
    ratio("dependence-free, n = 60, at 0.613, against `linprog`", ours, textbook, 1000)


def many():
    cases = [
        (f"upper P(sum of {d} uniforms ≤ {s})", [ev.uniform(0, 1)] * d, "cdf", s, 2 * s / d)
        for d, s in ((10, 1), (50, 10))
    ]
    for d, p in ((8, 0.99), (8, 0.999), (56, 0.99)):
        sharp = 2 * np.sqrt(d * (d - 1) / (1 - p)) - d
        cases.append((f"worst {p} quantile of {d} Pareto losses", [stats.lomax(2)] * d, "quantile", p, sharp))
    for what, inputs, question, at, sharp in cases:

        def upper(inputs=inputs, question=question, at=at):
            return getattr(ev.dependence_free(total(inputs)), question)(at).upper

        found, took, size = upper(), seconds(upper, 1), megabytes(upper)
        allowed = 0.01 * (sharp if question == "quantile" else 1)
        measured = f"{found:.5g} (sharp {sharp:.5g}), {took:.1f} s, {size:.0f} MB"
        report(
            what,
            measured,
            f"within {allowed:.2g}, 20 s, 1 GB",
            0 <= found - sharp <= allowed and took < 20 and size < 1000,
        )


def busy(x, y):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return x + y


def sampled(function, samples, executor=None, **options):
    model = ev.black_box(function, monotone={"x": "increasing", "y": "increasing"}, **options)
    problem = ev.Problem(model, {"x": ev.uniform(0, 1), "y": ev.uniform(0, 1)})
    return ev.monte_carlo(problem, samples=samples, seed=0, executor=executor).cdf(1)


def simulators():
    times = []
    for workers in (1, 2):
        with ProcessPoolExecutor(workers) as pool:
            sampled(busy, 4, pool)
            times.append(seconds(lambda pool=pool: sampled(busy, 200, pool), 1))
    ratio("two workers against one, on a 20 ms model", times[1], times[0], 1.7)
    with tempfile.TemporaryDirectory() as folder:
        each = seconds(lambda: sampled(lambda x, y: x + y, 10_000, journal=Path(folder) / "runs.db"), 1) / 10_000
        report("own time for each run, with a journal", f"{each * 1000:.2g} ms", "under 1 ms", each < 1e-3)
        found = []
        for rows in (100_000, 1_000_000):
            path, lower = Path(folder) / f"{rows}.csv", np.random.default_rng(0).random(rows).round(6)
            table = np.column_stack([lower, lower + 1, np.full(rows, 1 / rows)])
            np.savetxt(path, table, "%.6f", ",", header="lower,upper,mass", comments="")
            found.append(
                [seconds(lambda path=path: ev.read_table(path), 2), megabytes(lambda path=path: ev.read_table(path))]
            )
        time_growth, memory_growth = np.divide(found[1], found[0])
        measured = f"{found[1][0]:.1f} s, {found[1][1]:.0f} MB; time × {time_growth:.1f}, memory × {memory_growth:.1f}"
        report(
            "a table of a million rows, and growth from 100,000",
            measured,
            "seconds, about × 10",
            found[1][0] < 10 and max(time_growth, memory_growth) < 14,
        )
        long_table(Path(folder))


def long_table(folder):
    values = np.random.default_rng(0).lognormal(0, 1, 200_000)
    np.savetxt(folder / "x.csv", values, "%.6f", header="value", comments="")
    (folder / "p.toml").write_text('model = "x + y"\n[inputs]\nx = { table = "x.csv" }\ny = { normal = [0, 1] }')
    for words in (["run", "p.toml", "--save", "r.json"], ["show", "r.json"]):
        line = [sys.executable, "-m", "evidence", *words]
        took = seconds(lambda line=line: subprocess.run(line, check=True, capture_output=True, cwd=folder), 1)
        report(f"`{words[0]}` with a table of 200,000 rows", f"{took:.2g} s", "seconds", took < 15)


def peers():
    python = os.environ.get("PEERS_PYTHON", HERE.parent / ".venv-peers" / "bin" / "python")
    theirs = json.loads(
        subprocess.run([python, HERE / "peers.py"], check=True, capture_output=True, text=True).stdout.splitlines()[-1]
    )
    # Both get pba's own 200 steps. Those are not outer slices, so its arithmetic is judged and not its slicing.
    *operands, pba = (np.transpose(each) for each in theirs["frechet"])
    x, y = (ev.focal(np.column_stack([each, np.full(200, 0.005)])) for each in operands)

    def envelope():
        return ev.arithmetic(x, "+", y).to_input(200)

    ratio("two-input Fréchet envelope, n = 200, against `pba`", seconds(envelope), theirs["frechet_seconds"], 10)
    ours = np.array(list(envelope()))[:, :2]
    wider = max((pba[:, 0] - ours[:, 0]).max(), (ours[:, 1] - pba[:, 1]).max())
    report("most by which one of its 200 steps is wider than `pba`'s", f"{wider:.2g}", "0", wider < 1e-9)
    problem = ev.Problem(
        "(A + B) * C", {"A": ev.uniform([1, 3], [3, 5]), "B": ev.uniform([3, 6], [6, 8]), "C": ev.normal([7, 8], 1)}
    )
    ours = seconds(lambda: ev.monte_carlo(problem, samples=10**6, seed=0).cdf(2))
    ratio("a million samples, against PyUncertainNumber's rate", ours, theirs["sample_seconds"] * 10**6, 1000)
    for (d, s), found in zip(((3, 0.75), (10, 1)), theirs["sums"], strict=True):
        upper = ev.dependence_free(total([ev.uniform(0, 1)] * d)).cdf(s).upper
        measured = f"{upper:.4f}; `pba` {found[0]:.4f}, PyUncertainNumber {found[1]:.4f}"
        report(f"upper P(sum of {d} uniforms ≤ {s})", measured, f"sharp is {2 * s / d:g}", upper <= min(found))
    lower = ev.dependence_free(ev.Problem("x * (1 - x)", {"x": ev.uniform(0, 1)})).cdf(0.26).lower
    measured = f"{lower:g}; `pba` {theirs['repeated'][0]}, PyUncertainNumber {theirs['repeated'][1]}"
    report("lower P(x·(1 − x) ≤ 0.26)", measured, "sharp is 1", lower == 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ev.EvidenceWarning)
    groups = {each.__name__: each for each in (bounds, slow, many, simulators, peers)}
    print("| work | measured | target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or ["bounds", "many", "simulators"]:
        groups[name]()
