"""One study of the lake, run in this process, as a program, on Dask, and through plan and collect."""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from distributed import Client, LocalCluster
from lake import concentration

import evidence as ev

HERE = Path(__file__).parent


def evidence(*arguments):
    command = [sys.executable, "-m", "evidence", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def bounds(name, executor=None):
    problem = ev.read_problem(HERE / name, allow_code=True)
    return tuple(ev.dependence_free(problem, executor=executor).quantile(0.95))


def through_a_plan():
    with tempfile.TemporaryDirectory() as folder:
        runs = Path(folder) / "runs.csv"
        evidence("plan", HERE / "program.toml", "--out", runs)
        with runs.open() as file:
            rows = list(csv.DictReader(file))
        for row in rows:  # a batch system would do this
            row["concentration"] = concentration(float(row["inflow"]), float(row["decay"]))
        with runs.open("w", newline="") as file:
            csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in reversed(rows))])
        document = json.loads(evidence("collect", HERE / "program.toml", runs, "--json"))
    found = document["methods"]["dependence_free"]["quantiles"][0]
    return found["lower"], found["upper"]


if __name__ == "__main__":
    print("function", bounds("function.toml"))
    print("program ", bounds("program.toml"))
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        print("dask    ", bounds("function.toml", client))
    print("planned ", through_a_plan())
