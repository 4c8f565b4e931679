"""Real problems through both bounding methods: the bounds, their ratio, the attained value, time and memory.

    python benchmarks/scoreboard.py [published] [others] [imprecise] [laws] [deadlines] [tolerance] [kernel] [NAME ...]

With no argument it runs `published`. Each question has a process of its own, so its memory is that process's peak.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from problems import OTHERS, PUBLISHED, SCHOEBI_AND_SUDRET

import evidence as ev

METHODS = ("independent", "dependence_free")


@dataclass(frozen=True)
class Run:
    lower: float
    upper: float
    attained: tuple
    seconds: float
    megabytes: float

    @property
    def bounds(self):
        return f"[{self.lower:.4g}, {self.upper:.4g}]"

    def holds(self, other, play=0.0):
        return self.lower - play <= other.lower and other.upper <= self.upper + play


def _run(benchmark, method, options):
    import scipy.stats  # noqa: F401 (importing is not part of a question)

    warnings.simplefilter("ignore", ev.EvidenceWarning)
    problem, start = benchmark.problem, time.perf_counter()
    bounds = benchmark.ask(getattr(ev, method)(problem, **options))
    attained, seconds = bounds.attained, time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(bounds.lower, bounds.upper, attained, seconds, peak)


def run(benchmark, method, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, benchmark, method, options).result()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def ratio(upper, lower):
    return f"{upper / lower:.3f}" if lower > 0 else "∞"


def board(benchmarks):
    header("Problem", "Reference", "Independent", "Ratio", "s", "MB", "Dependence-free", "Attained", "Ratio", "s", "MB")
    for name, benchmark in benchmarks.items():
        alone, free = (run(benchmark, method) for method in METHODS)
        row(
            name,
            benchmark.reference or "",
            *(alone.bounds, ratio(alone.upper, alone.lower), f"{alone.seconds:.1f}", f"{alone.megabytes:.0f}"),
            *(free.bounds, f"[{free.attained[0]:.4g}, {free.attained[1]:.4g}]", ratio(free.upper, free.attained[1])),
            *(f"{free.seconds:.1f}", f"{free.megabytes:.0f}"),
        )


def imprecise():
    """Slack is the wider end's distance from its attained value, as a share of the upper end."""
    versions = {f"{name}, vague means": each.with_vague_means() for name, each in PUBLISHED.items()}
    versions |= {
        f"{name}, possibilities": each.with_possibilities() for name, each in PUBLISHED.items() if name != "fault tree"
    }
    header("Problem", "Independent", "Attained", "Slack", "s", "Dependence-free upper", "Ratio to attained", "s")
    for name, benchmark in (versions | {"Schöbi and Sudret": SCHOEBI_AND_SUDRET}).items():
        alone, free = (run(benchmark, method) for method in METHODS)
        slack = max(alone.attained[0] - alone.lower, alone.upper - alone.attained[1]) / (alone.upper or 1)
        row(
            name,
            *(
                alone.bounds,
                f"[{alone.attained[0]:.4g}, {alone.attained[1]:.4g}]",
                f"{slack:.1%}",
                f"{alone.seconds:.1f}",
            ),
            *(f"{free.upper:.4g}", ratio(free.upper, free.attained[1]), f"{free.seconds:.1f}"),
        )


def laws():
    header("Problem", "A tolerance never widens", "Independent inside free", "A statement never widens")
    for name, benchmark in PUBLISHED.items():
        alone, free = (run(benchmark, method) for method in METHODS)
        asked = (run(benchmark, method, tol=0.01, time_limit=10) for method in METHODS)
        stated = run(benchmark.with_dependence({"independent": list(benchmark.inputs)[:2]}), METHODS[1])
        nested = all(default.holds(more) for default, more in zip((alone, free), asked, strict=True))
        row(
            name,
            *(
                "yes" if holds else "NO"
                for holds in (nested, free.holds(alone, 0.015 * alone.upper), free.holds(stated))
            ),
        )


def deadlines():
    header("Problem, with a limit of 2 s", "Independent", "s", "Dependence-free", "s")
    for name, benchmark in PUBLISHED.items():
        found = (run(benchmark, method, rtol=1e-6, time_limit=2) for method in METHODS)
        row(name, *(cell for each in found for cell in (each.bounds, f"{each.seconds:.2f}")))


def tolerance():
    header("Problem, with rtol = 0.01", "Independent", "Ratio", "s", "MB")
    for name in ("RP38", "borehole", "oscillator"):
        found = run(PUBLISHED[name], "independent", rtol=0.01)
        row(name, found.bounds, ratio(found.upper, found.lower), f"{found.seconds:.1f}", f"{found.megabytes:.0f}")


def kernel():
    """Linear enclosures of the formula as typed, beside bare NumPy at as many points."""
    from evidence.core.batches import Workers
    from evidence.geometry.trimming import trimmed_box
    from evidence.problem.problem import case_of
    from evidence.ranges.linear import LinearForm
    from evidence.rigorous.intervals import Interval

    def best(work):
        times = []
        for _ in range(7):
            start = time.perf_counter()
            Workers().map(lambda _: work(), [0])
            times.append(time.perf_counter() - start)
        return min(times)

    header("Formula", "Boxes a second, one core", "Points a second in NumPy", "Points for one box")
    size, rng = 20_000, np.random.default_rng(0)
    for name in ("RP38", "oscillator", "borehole", "piston", "damped"):
        case = case_of(PUBLISHED[name].problem)
        points = {n: x.lo + (x.hi - x.lo) * rng.random(size) for n, x in trimmed_box(case.inputs, 0.01)[0].items()}
        box, form = {n: Interval(x, 1.02 * x) for n, x in points.items()}, LinearForm(case.model.root, list(points))
        boxes, bare = best(lambda: form.enclose(box)), best(lambda: case.model.program.points(points))  # noqa: B023
        row(name, f"{size / boxes:,.0f}", f"{size / bare:,.0f}", f"{boxes / bare:.0f}")


if __name__ == "__main__":
    groups = {each.__name__: each for each in (imprecise, laws, deadlines, tolerance, kernel)}
    groups |= {"published": lambda: board(PUBLISHED), "others": lambda: board(OTHERS)}
    words = sys.argv[1:] or ["published"]
    if named := {word: (PUBLISHED | OTHERS)[word] for word in words if word not in groups}:
        board(named)
    for word in (word for word in words if word in groups):
        groups[word]()
