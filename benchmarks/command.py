"""How long a user waits: for the command, for a comparison on each real problem, and for many thresholds.

    python benchmarks/command.py [command] [compare] [thresholds]

Seconds depend on the machine, so each target is a multiple of the time that importing the libraries takes. That is
about a second where the targets were set.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
from problems import PUBLISHED, SCHOEBI_AND_SUDRET
from run import ratio, report, seconds

import evidence as ev

EXAMPLES = Path(__file__).parent.parent / "examples"
LIBRARIES = "import numpy, scipy.special, scipy.stats, highspy, typer, matplotlib.figure"


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


@cache
def imports():
    return seconds(lambda: python("-c", LIBRARIES))


def against_imports(work, taken, most):
    times = taken / imports()
    report(work, f"{taken:.2g} s, {times:.2g} × the imports' {imports():.2g} s", f"{most} ×", times <= most)


def until_the_table(*arguments):
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as job:
        job.stdout.readline()
        taken = time.perf_counter() - start
        job.communicate()
    return taken


def command():
    with tempfile.TemporaryDirectory() as folder:
        page, run = Path(folder) / "report.html", ("-m", "evidence", "run")
        main = (*run, EXAMPLES / "main.toml", "--plot", Path(folder) / "main.png")
        against_imports("main.toml --plot", seconds(lambda: python(*main)), 3)
        against_imports("The same, until its table is printed", min(until_the_table(*main) for _ in range(3)), 3)
        dyke = (*run, EXAMPLES / "dyke.toml", "--report", page, "--sensitivity")
        against_imports("dyke.toml --report --sensitivity", seconds(lambda: python(*dyke), 2), 15)
        size = page.stat().st_size / 1e6
        report("The size of that report", f"{size:.2g} MB", "1 MB", size <= 1)


def compare():
    """Each problem with its own question, and with none, which makes a table of round thresholds and a quantile."""
    cases = {"Schöbi and Sudret": SCHOEBI_AND_SUDRET}
    for name, case in PUBLISHED.items():
        cases |= {name: case, f"{name}, vague means": case.with_vague_means()}
        cases |= {} if name == "fault tree" else {f"{name}, possibilities": case.with_possibilities()}
    for name, case in cases.items():
        asked = (
            {"thresholds": [], "quantiles": case.question} if isinstance(case.question, float) else {"thresholds": 0}
        )
        for words, options in (("its question", asked), ("no question", {})):
            against_imports(f"compare: {name}, {words}", seconds(partial(ev.compare, case.problem, **options), 1), 20)


def thresholds():
    problems = {name: ev.read_problem(EXAMPLES / f"{name}.toml") for name in ("main", "dyke")}
    for name, problem in (problems | {name: PUBLISHED[name].problem for name in ("RP38", "four-branch")}).items():
        sample = ev.monte_carlo(problem, samples=4000, seed=0)
        x = np.linspace(sample.quantile(0.002).lower, sample.quantile(0.998).upper, 1000)
        for method in (ev.independent, ev.dependence_free, ev.compare):

            def ask(x, method=method, problem=problem):
                return method(problem, x) if method is ev.compare else method(problem).cdf(x)

            many, few = (seconds(partial(ask, each), 1) for each in (x, x[25::50]))
            ratio(f"{name}, {method.__name__}: 1,000 thresholds against 20", many, few, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ev.EvidenceWarning)
    groups = {each.__name__: each for each in (command, compare, thresholds)}
    print("| work | measured | target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or groups:
        groups[name]()
