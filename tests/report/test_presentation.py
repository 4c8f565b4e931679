"""The command, plots, the report, and tables in Jupyter."""

import base64
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import EXAMPLES, alone, as_json, command, main_example, small_table, write
from pytest import approx
from scipy.stats import norm

import evidence as ev


def test_the_main_example_from_the_command():
    document = as_json("run", EXAMPLES / "main.toml", "--plot", "out/main.png", "--save", "saved.json")
    assert document["format"] == 1
    assert list(document["methods"]) == [
        "independent",
        "dependence_free",
        "monte_carlo",
        "hybrid_average",
        "hybrid_guyonnet",
    ]
    row = document["methods"]["dependence_free"]["cdf"][2]
    assert row == {"threshold": 2, "lower": row["lower"], "upper": approx(1), "guarantee": "enclosure"}
    assert 0 <= norm.cdf(1) - row["lower"] < 0.01  # the undiscretised value is P(C ≥ 6.5)
    assert Path("out/main.png").read_bytes().startswith(b"\x89PNG")
    words = " ".join(command("show", "saved.json", "--verbose").stdout.split())
    assert (
        "Hybrid average is not conservative: it does not enclose the dependence-free bounds" in words
        and f"[{int(row['lower'] * 1000) / 1000}" in words
    )


@pytest.mark.parametrize("name", ["small_table", "dyke", "milk", "losses", "experts"])
@pytest.mark.slow
def test_the_other_examples_run(name):
    assert "is valid" in command("check", EXAMPLES / f"{name}.toml").stdout
    assert "dependence-free" in command("run", EXAMPLES / f"{name}.toml").stdout


def test_a_smooth_start():
    command("init")
    assert "exists" in command("init", status=2).stderr
    assert "The requirement P(utilisation > 1) ≤ 0.05" in command("run", "problem.toml").stdout
    command("examples", "copied")
    command("run", "copied/small_table.toml", "--certificates", "proofs")
    assert command("verify", *Path("proofs").iterdir()).stdout.count("a valid certificate") == 2


def test_infinities_are_standard_json():
    document = as_json(
        "run",
        write("p.toml", 'model = "x"\nquantiles = [0.5]\n[inputs]\nx = { interval = [-inf, inf] }'),
        "--plot",
        "p.svg",
    )
    assert document["methods"]["independent"]["quantiles"][0]["lower"] == "-inf"


def test_bad_paths_are_refused_before_the_work():
    write("p.toml", "not even TOML")
    assert "end its name in" in command("run", "p.toml", "--plot", "p.xyz", status=2).stderr
    assert "already reads" in command("run", "p.toml", "--report", "p.toml", status=2).stderr


def test_help_does_not_load_the_engine():
    code = "import sys, evidence.cli; print(list({'numpy', 'scipy', 'sympy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


HOSTILE = """title = "<script>alert(1)</script>"
model = "x + y"
thresholds = [1.5]
samples = 500
n = 20
requirement = "P(Y > 2.9) <= 0.2"
units = { Y = "$x_{1$" }
[inputs]
x = { possibility = [0, 1, 2], description = "<script>alert(1)</script>", unit = "[bold]\\u001b[2J" }
y = { uniform = [0, 1], description = "$x_{1$" }
"""


def test_users_text_stays_text_in_the_report_the_plots_and_the_terminal():
    shown = command("check", write("p.toml", HOSTILE)).stdout
    assert "<script>alert(1)</script>" in shown and "$x_{1$" in shown and "[bold]\\x1b[2J" in shown
    command("run", "p.toml", "--report", "r.html", "--plot", "p.png")
    page = Path("r.html").read_text()
    assert "<script" not in page and "&lt;script&gt;alert(1)&lt;/script&gt;" in page and "$x_{1$" in page
    assert not re.search(r"""(src|href)=["'](?!data:)|url\(|@import""", page)
    pictures = [base64.b64decode(each).decode() for each in re.findall('base64,([^"]*)', page)]
    assert any("x_{1" in each for each in pictures) and not any("<script" in each for each in pictures)
    assert "<script>" not in ev.read_problem("p.toml")._repr_html_()


def test_steps_are_drawn_on_the_true_side():
    result = ev.independent(small_table())
    for exceedance in (False, True):
        low, high = (line.get_xydata() for line in result.plot(exceedance=exceedance).lines)
        for (a, p), (b, _), (_, q) in zip(low[::2], low[1::2], high[::2], strict=True):
            lower, upper = result.cdf((a + b) / 2)
            assert (
                p <= (1 - upper if exceedance else lower) + 1e-12 and q >= (1 - lower if exceedance else upper) - 1e-12
            )


def test_plots_take_and_return_axes_and_cope_with_infinite_ends():
    problem, event = main_example(), ev.at_most(1.8)
    free, fuzzy = ev.dependence_free(problem, n=10), ev.hybrid(problem, samples=200, seed=0)
    open_ended = ev.focal([(-np.inf, 1, 0.5), (0, np.inf, 0.5)])
    for draw in [
        free.plot,
        lambda ax: free.plot(ax, exceedance=True, log=True),
        fuzzy.plot,
        fuzzy.plot_fuzzy,
        fuzzy.guyonnet().plot_membership,
        ev.independent(problem, n=5).plot_focal,
        open_ended.plot,
        ev.independent(alone(open_ended)).plot,
        ev.normal([0, 1], 1).plot,
        free.cdf(1.8).certificate.lower.plot,
        lambda ax: ev.plot_input(problem, "A", ax),
        lambda ax: ev.plot_convergence(free, event, ax),
        lambda ax: ev.plot_convergence(fuzzy.average(), event, ax),
        ev.sensitivity(small_table(), event).plot,
        ev.compare(small_table(), samples=99).plot,
    ]:
        figure, ax = plt.subplots()
        assert draw(ax) is ax and ax.has_data() and np.abs([*ax.get_xlim(), *ax.get_ylim()]).max() < 1e6
        figure.canvas.draw()
        plt.close(figure)


def test_results_show_as_tables_in_jupyter():
    result = ev.dependence_free(small_table())
    for each in (
        result,
        result.cdf([2, 4]),
        result.problem,
        result.cdf(2).certificate.upper.joint,
        ev.audit(result, result),
        ev.rafu(small_table(), "mean", budget=50),
    ):
        assert each._repr_html_().startswith("<table>")
