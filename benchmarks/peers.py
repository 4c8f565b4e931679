"""The peers' side of the benchmark. It runs in their own environment, and prints one line of JSON."""

import json
import time
import warnings

import pba
from pyuncertainnumber import pba as pun
from pyuncertainnumber.propagation.mixed_up import interval_monte_carlo

warnings.simplefilter("ignore")
SAMPLES = 2000


def timed(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, min(times)


def sums(terms, threshold):
    ours, theirs = pba.U(0, 1), pun.uniform(0, 1)
    for _ in range(terms - 1):
        ours, theirs = ours.add(pba.U(0, 1), "f"), theirs + pun.uniform(0, 1)
    return float(ours.get_probability(threshold).right), float(theirs.cdf(threshold).hi)


def repeated(lower_probability):
    try:
        return f"{float(lower_probability()):.2f}"
    except Exception as error:
        return f"raises {type(error).__name__}"


x, y = pba.U(pba.I(0, 1), pba.I(2, 3)), pba.U(1, 5)
box, frechet_seconds = timed(lambda: x.add(y, "f"), 5)
inputs = [pun.uniform([1, 3], [3, 5]), pun.uniform([3, 6], [6, 8]), pun.normal([7, 8], 1)]
_, sample_seconds = timed(lambda: interval_monte_carlo(inputs, lambda v: (v[0] + v[1]) * v[2], "direct", SAMPLES), 2)
found = {
    "frechet": [[each.left.tolist(), each.right.tolist()] for each in (x, y, box)],
    "frechet_seconds": frechet_seconds,
    "sample_seconds": sample_seconds / SAMPLES,
    "sums": [sums(3, 0.75), sums(10, 1)],
    "repeated": [
        repeated(lambda: (pba.U(0, 1) * (1 - pba.U(0, 1))).get_probability(0.26).left),
        repeated(lambda: (pun.uniform(0, 1) * (1 - pun.uniform(0, 1))).cdf(0.26).lo),
    ],
}
print(json.dumps(found))
