"""Dakota inputs as problem files, and Dakota's drivers as models."""

import math
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import DAKOTA, EXAMPLES, TEXTBOOK_CDF, alone, as_json, command, write
from pytest import approx

import evidence as ev
from evidence.files.dakota import problem_text, read_dakota
from evidence.files.model_section import read_model
from evidence.inputs.spec import from_spec
from evidence.simulators.dakota_files import results_of
from evidence.simulators.simulator import RunError

UNIFORM = "uniform_uncertain 1 lower_bounds 0 upper_bounds 1"
posix = pytest.mark.skipif(os.name != "posix", reason="the drivers are shell scripts")


def imported(text, block=None):
    """The problem file as data, with its remarks under "notes"."""
    study = read_dakota(write("s.in", text), block)
    return tomllib.loads(problem_text(study, None)) | {"notes": "\n".join(study.left_out)}


def test_the_dakota_example_from_a_dakota_input():
    said = command("import", EXAMPLES / "textbook.in", "-o", "p.toml", "--model", "x1**2 - x2/2").stdout
    found = as_json("run", "p.toml")["methods"]["independent"]["cdf"]
    assert {each["threshold"]: (each["lower"], each["upper"]) for each in found} == TEXTBOOK_CDF
    assert (
        "analysis_drivers 'simulate'" in said
        and "exists" in command("import", EXAMPLES / "textbook.in", "-o", "p.toml", status=2).stderr
    )


def test_dakota_aliases_defaults_and_omissions():
    said = command("import", write("study.in", DAKOTA)).stdout
    assert '--model "response_fn_1 = ...; response_fn_2 = ..."' in said
    assert "needs a model" in command("run", "study.toml", status=2).stderr
    text = Path("study.toml").read_text()
    assert (
        "quantiles = { response_fn_1 = [0.9, 0.8], response_fn_2 = [0.9, 0.8] }" in text
        and "response_fn_2 = [2, 3]" in text
    )
    inputs = ev.read_problem(write("p.toml", 'model = "response_fn_1 = c; response_fn_2 = a_b"\n' + text)).inputs
    assert list(inputs) == ["ciuv_1", "ciuv_2", "a_b", "c", "lnuv_1", "uuv_1", "tuv_1", "w"]
    assert list(inputs["ciuv_2"]) == [(2, 3, 0.5), (3, 4, 0.5)] and inputs["c"].support.lo == 0
    lognormal = inputs["lnuv_1"]
    assert lognormal.quantile(0.95).lower / lognormal.quantile(0.5).lower == approx(3)
    assert ev.monte_carlo(alone(lognormal), seed=0, design="latin").mean().lower == approx(10, rel=0.002)
    assert (
        "line 8: 'lower_bonds'"
        in command("import", write("bad.in", DAKOTA.replace("1  lower_bounds", "1  lower_bonds")), status=2).stderr
    )


# Each probability is worked out from the density or mass function in Dakota's manual.
@pytest.mark.parametrize(
    ("text", "at", "probability"),
    [
        ("weibull_uncertain 1 alphas 2 betas 3", 2, 1 - math.exp(-((2 / 3) ** 2))),
        ("gumbel_uncertain 1 guuv_alphas 2 guuv_betas 3", 4, math.exp(-math.exp(-2))),
        ("frechet_uncertain 1 alphas 4 betas 3", 5, math.exp(-((3 / 5) ** 4))),
        ("beta_uncertain 1 buv_alphas 2 betas 1 lower_bounds 1 upper_bounds 4", 2, 1 / 9),
        ("gamma_uncertain 1 alphas 2 betas 3", 6, 1 - 3 * math.exp(-2)),
        ("exponential_uncertain 1 betas 4", 2, 1 - math.exp(-0.5)),
        ("loguniform_uncertain 1 lower_bounds 1 upper_bounds 1000", 10, 1 / 3),
        ("lognormal_uncertain 1 parameters option_1 means 3 std_deviations 4", 9 / 5, 0.5),
        ("histogram_bin_uncertain 1 abscissas 0 1 4 counts 1 2 0", 2.5, 2 / 3),
        ("histogram_bin_uncertain 1 abscissas 0 1 2 4 ordinates 1 0 2 0", 3, 3 / 5),
        ("poisson_uncertain 1 lambdas 3", 1.5, 4 * math.exp(-3)),
        ("binomial_uncertain 1 prob_per_trial 0.3 num_trials 4", 0.5, 0.7**4),
        ("negative_binomial_uncertain 1 probability_per_trial 0.3 num_trials 2", 1.5, 0.09 * (1 + 2 * 0.7)),
        ("geometric_uncertain 1 prob_per_trial 0.3", 0.5, 0.3),
        ("hypergeometric_uncertain 1 total_population 10 selected_population 4 num_drawn 2", 0.5, 6 / 10 * 5 / 9),
        ("histogram_point_uncertain integer 1 abscissas 1 4 counts 1 3", 2, 0.25),
        ("histogram_point_uncertain 1 num_pairs 2 abscissas 1.5 4 counts 3 1", 2, 0.75),
        ("discrete_uncertain_set real 1 elements 1.5 2.5 set_probs 0.2 0.8", 2, 0.2),
        ("discrete_uncertain_set_integer 1 set_values 1 3 5 7", 2, 0.25),
        ("discrete_interval_uncertain 1 interval_probs 0.4 0.6 lower_bounds 0 5 upper_bounds 3 8", 4, 0.4),
    ],
)
def test_each_kind_has_dakotas_distribution(text, at, probability):
    (spec,) = imported(f"variables {text}")["inputs"].values()
    assert tuple(from_spec(spec).cdf(at)) == approx((probability, probability), abs=1e-9)


def test_design_and_state_variables_are_held_where_dakota_starts_them():
    found = imported(f"""variables active all {UNIFORM}
        continuous_design 3 lower_bounds 3 2 -inf upper_bounds 9 inf inf scale_type 'auto'
        discrete_design_range 2 lower_bounds -3 -4 upper_bounds 8 -1
        discrete_state_set integer 1 elements 1 3 5 9  string 1 elements 'a' 'b' 'c'  real 1 elements 1.5 2.5
        continuous_state 2 initial_state 1 7 lower_bounds 3 3
        discrete_uncertain_set string 1 elements 'x' 'y' descriptors 'mode'""")
    assert list(found["inputs"].values())[1:] == [6, 2, 0, 2, -3, 3, 1.5, 3, 7]
    assert all(text in found["notes"] for text in ("cdv_1 = 6", "dsssv_1 = b", "active, all", "mode, since"))


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("objective_functions 1 nonlinear_equality_constraints 1", ["obj_fn_1", "nln_eq_con_1"]),
        ("num_least_squares_terms 1 num_nonlinear_inequality_constraints 1", ["least_sq_term_1", "nln_ineq_con_1"]),
        ("calibration_terms 2 descriptors 'a' 'b'", ["a", "b"]),
        (
            "response_functions 2 descriptors 'a' 'f' scalar_responses 1 field_responses 1 lengths 2",
            ["a", "f_1", "f_2"],
        ),
    ],
)
def test_every_kind_of_response_counts(text, outputs):
    assert imported(f"variables {UNIFORM} responses {text}")["outputs"] == outputs


def test_a_formula_for_several_responses_is_explained():
    write("s.in", f"variables {UNIFORM} responses objective_functions 2")
    assert '"obj_fn_1 = ...; obj_fn_2 = ..."' in command("import", "s.in", "--model", "uuv_1", status=2).stderr


def named_blocks(*ids):
    return "".join(
        f"variables {f'id_variables {i!r}' * bool(i)} {UNIFORM} descriptors 'x{n}'\n" for n, i in enumerate(ids)
    )


@pytest.mark.parametrize(
    ("text", "block", "name"),
    [
        (named_blocks("a", "b"), None, "x1"),
        (named_blocks("a", "", "", "b"), None, "x2"),
        (named_blocks("a", "b") + "model single variables_pointer 'a'", None, "x0"),
        (named_blocks("a", "b"), "a", "x0"),
        (named_blocks("", ""), "2", "x1"),
        (
            named_blocks("a", "b") + "method model_pointer 'fit' model id_model 'true' variables_pointer 'b' "
            "model id_model 'fit' surrogate global truth_model_pointer 'true' variables_pointer 'a'",
            None,
            "x0",
        ),
    ],
)
def test_the_block_that_dakota_would_use_or_the_chosen_one(text, block, name):
    found = imported(text, block)
    assert list(found["inputs"]) == [name] and "--block chooses" in found["notes"]


def nested(outer, mapping=""):
    return f"""
    method id_method 'in' model_pointer 'sim' sampling response_levels 4
    method id_method 'out' model_pointer 'loop' sampling response_levels 9
    model id_model 'sim' single variables_pointer 'inner'
    model id_model 'loop' nested sub_method_pointer 'in' variables_pointer 'outer' {mapping}
    variables id_variables 'inner' continuous_design 2 descriptors 'b' 'h'
      normal_uncertain 1 means 3 std_deviations 1 descriptors 'load'
    variables id_variables 'outer' {outer}"""


TO_MEAN = "primary_variable_mapping 'load' secondary_variable_mapping 'mean'"
INTERVAL = "continuous_interval_uncertain 1 lower_bounds 2 upper_bounds 5"


def test_a_nested_model_passes_its_variables_down():
    by_position = imported(nested("continuous_design 2 initial_point 10 20 descriptors 'h' 'b'"))
    assert list(by_position["inputs"].items())[:2] == [("h", 10), ("b", 20)] and by_position["thresholds"] == [4]
    assert imported(nested(INTERVAL, TO_MEAN))["inputs"]["load"] == {"normal": {"mean": [2, 5], "sd": 1}}
    assert imported(nested(INTERVAL, "primary_variable_mapping 'h'"))["inputs"]["h"] == {"focal": [[2, 5, 1]]}
    assert imported(nested(UNIFORM, TO_MEAN), "in")["inputs"]["load"] == {"normal": {"mean": 3, "sd": 1}}


@pytest.mark.parametrize(
    ("inner", "parameter", "wanted"),
    [
        ("gumbel_uncertain 1 alphas 2 betas 3", "alpha", {"gumbel": {"loc": 3, "scale": [0.2, 0.5]}}),
        ("gumbel_uncertain 1 alphas 2 betas 3", "beta", {"gumbel": {"loc": [2, 5], "scale": 0.5}}),
        ("gamma_uncertain 1 alphas 2 betas 3", "alpha", {"gamma": {"shape": [2, 5], "scale": 3}}),
        ("exponential_uncertain 1 betas 3", "beta", {"exponential": {"scale": [2, 5]}}),
        (
            "beta_uncertain 1 alphas 2 betas 3 lower_bounds 1 upper_bounds 4",
            "beta",
            {"beta": {"a": 2, "b": [2, 5], "low": 1, "high": 4}},
        ),
    ],
)
def test_an_outer_interval_becomes_the_parameter_that_dakota_means(inner, parameter, wanted):
    text = nested(INTERVAL, TO_MEAN.replace("mean", parameter))
    assert imported(text.replace("normal_uncertain 1 means 3 std_deviations 1", inner))["inputs"]["load"] == wanted


def test_correlations_are_ranks_or_pearsons_by_the_method():
    variables = f"""variables {UNIFORM} lognormal_uncertain 2 lambdas 0 1 zetas 1 0.5
        normal_uncertain 1 means 0 std_deviations 1
        uncertain_correlation_matrix 1 0 0 0.5  0 1 0.6 0  0 0.6 1 0  0.5 0 0 1"""
    assert imported(f"method sampling {variables}")["dependence"] == [
        {"rank_correlation": ["nuv_1", "uuv_1"], "value": 0.5},
        {"rank_correlation": ["lnuv_1", "lnuv_2"], "value": 0.6},
    ]
    lognormals = math.log1p(0.6 * math.sqrt(math.expm1(1) * math.expm1(0.25))) / 0.5
    for method in ("local_reliability", "multilevel_polynomial_chaos"):
        assert imported(f"method {method} {variables}")["dependence"] == [
            {"gaussian": ["nuv_1", "uuv_1"], "correlation": approx(0.5 * math.sqrt(math.pi / 3), abs=2e-6)},
            {"gaussian": ["lnuv_1", "lnuv_2"], "correlation": approx(lognormals, abs=2e-6)},
        ]


LOGNORMALS = "variables lognormal_uncertain 2 lambdas 0 0 zetas 2 2 uncertain_correlation_matrix"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LOGNORMALS} 1 0 1", "3 entries"),
        (f"{LOGNORMALS} 1 0.5 0 1", "not symmetric"),
        (f"method stoch_collocation {LOGNORMALS} 1 -0.5 -0.5 1", "cannot have correlation"),
        (f"method local_reliability {LOGNORMALS} 1 0 .5 0 1 0 .5 0 1 poisson_uncertain 1 lambdas 1", "puv_1 has not"),
        ("variables histogram_bin_uncertain 1 abscissas 0 1 counts 1 2", "must be 0"),
        ("variables gumbel_uncertain 1 alphas 0 betas 1", "above 0"),
        ("variables gamma_uncertain 1 alphas 1", "needs betas"),
        ("variables continuous_design 1", "no uncertain variable"),
        (f"model variables_pointer 'v' variables {UNIFORM}", "which is missing"),
        (f"model id_model 'm' surrogate truth_model_pointer 'm' variables {UNIFORM}", "circle"),
        (nested(UNIFORM, TO_MEAN), "a distribution of its own"),
        (nested(INTERVAL), "none is mapped"),
    ],
)
def test_what_cannot_be_imported_is_refused(text, message):
    with pytest.raises(ev.EvidenceError, match=message):
        imported(text)


@pytest.mark.parametrize(
    ("interface", "reason"),
    [
        ("direct analysis_drivers 'a'", "only a fork or system"),
        ("fork analysis_drivers 'a' 'b'", "2 analysis drivers"),
        ("system analysis_drivers 'a > log; b'", "needs a shell"),
        ("fork analysis_drivers 'a' batch", "many points"),
        ("fork analysis_drivers 'a' results_format json", "JSON"),
        ("fork analysis_drivers 'a' results_file '../r'", "outside the run's folder"),
    ],
)
def test_an_interface_that_cannot_be_run_is_left_out_with_the_reason(interface, reason):
    found = imported(f"variables {UNIFORM} interface {interface}")
    assert "model" not in found and reason in found["notes"]


@pytest.mark.parametrize(
    ("text", "labeled", "expected"),
    [
        ("1.5\r\n-2D1\r\n", False, [1.5, -20]),
        ("1 f 2 other\n[ 3 4 ]\n[5 6]\n[[ 1 0 0 1 ]]", False, [1, 2]),
        ("2 g\n1 f", True, [1, 2]),
        ("2 g\n1 f", False, "labeled = true"),
        ("1 f\n2", True, "are labelled"),
        ("  FAILED to mesh", False, "reported a failure"),
        ("1 2 3", False, "3 values"),
        ("", False, "0 values"),
        ("1,5 2,5", False, "expected a number"),
    ],
)
def test_results_files(text, labeled, expected):
    if isinstance(expected, list):
        assert results_of(text, ["f", "g"], labeled) == expected
    else:
        with pytest.raises(RunError, match=expected):
            results_of(text, ["f", "g"], labeled)


def script(name, text):
    write(name, f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def driver_of(text, **changes):
    return read_model(imported(text)["model"] | changes, Path(), True, None).function


@posix
@pytest.mark.parametrize("aprepro", ["", "aprepro"])
def test_the_parameters_file(aprepro):
    script("drive", 'echo 1 > "$2"')
    driver = driver_of(
        f"""variables discrete_state_set string 1 elements 'fine' poisson_uncertain 1 lambdas 2
        {UNIFORM} descriptors 'a:b'
        interface fork analysis_drivers 'drive' analysis_components 'mesh' {aprepro}""",
        folder="kept",
    )
    assert driver(a_b=0.1 + 0.2, puv_1=3.0) == {"response_fn_1": 1}
    lines = [" ".join(line.split()) for line in next(Path().glob("kept/*/params.in")).read_text().splitlines()]
    values = ["3", "3.0000000000000004e-01", "3", "fine", "1", "1", "1", "1", "1", "mesh", "1", "0"]
    labels = "{} a:b puv_1 dsssv_1 {} ASV_1:response_fn_1 {} DVV_1:a:b {} AC_1:drive {} {}"
    if aprepro:
        heads = [f"DAKOTA_{each}" for each in ("VARS", "FNS", "DER_VARS", "AN_COMPS", "EVAL_ID", "METADATA")]
        quoted = [f'"{value}"' if value.isalpha() else value for value in values]
        assert lines == [f"{{ {a} = {b} }}" for a, b in zip(labels.format(*heads).split(), quoted, strict=True)]
    else:
        heads = ["variables", "functions", "derivative_variables", "analysis_components", "eval_id", "metadata"]
        assert lines == [f"{b} {a}" for a, b in zip(labels.format(*heads).split(), values, strict=True)]
    with pytest.raises(ev.EvidenceError, match="whole numbers"):
        driver(a_b=0.5, puv_1=2.5)
    with pytest.raises(ev.EvidenceError, match="differ in extra"):
        driver(a_b=0.5, puv_1=2.0, extra=1.0)


@posix
def test_filters_tags_templates_and_arguments_that_no_shell_sees():
    Path("templates").mkdir()
    write("templates/gain", "7")
    write("offset", "5")
    script("before", 'test "$1" = p.1 && cat gain > work && echo spoilt > gain')
    script("drive", 'test "$1 $2 $#" = "a; b \\$HOME 4" && echo " $(cat offset)" >> work')
    script("after", 'mv work "$DAKOTA_RESULTS_FILE"')
    driver = driver_of(f"""variables {UNIFORM} responses response_functions 2 descriptors 'f' 'g'
        interface fork analysis_driver './drive "a; b" $HOME' input_filter 'before' output_filter 'after'
        parameters_file 'p' results_file 'r' file_tag
        work_directory named 'w' copy_files 'templates/*' link_files 'offset'""")
    assert driver(uuv_1=0.5) == {"f": 7, "g": 5}
    assert Path("templates/gain").read_text() == "7"


@posix
def test_an_old_results_file_is_neither_read_nor_overwritten():
    script("idle", "true")
    write("results.out", "42")
    text = f"variables {UNIFORM} interface system analysis_drivers 'idle'"
    with pytest.raises(RunError, match=re.escape("results.out")):
        driver_of(text, link_files=["results.out"], folder="kept")(uuv_1=0.5)
    assert Path("results.out").read_text() == "42"


@posix
def test_files_among_the_arguments_are_found_from_the_work_directory_and_left_as_they_are():
    write("drive.sh", 'cat "$1" > "$3"; echo spoilt > "$1"')
    write("deck", "42")
    text = f"variables {UNIFORM} interface fork analysis_drivers 'sh ../drive.sh ../deck' work_directory named 'w'"
    assert driver_of(text)(uuv_1=0.5) == {"response_fn_1": 42} and Path("deck").read_text() == "42"


def test_from_a_dakota_input_and_its_driver_to_a_report(monkeypatch):
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    shutil.copytree(EXAMPLES / "dakota", "study")
    assert "--allow-code" in command("import", "study/beam.in", "-o", "beam.toml").stdout
    assert "--allow-code" in command("run", "beam.toml", status=2).stderr
    found = as_json("run", "beam.toml", "--allow-code", "--journal", "runs.db", "--report", "beam.html")
    # The deflection is 8000 load / (3 stiffness), so the four cells have these ranges and masses.
    low, high = (
        8000 / 3 * np.array([[2 / 950, 2 / 1100, 3 / 950, 3 / 1100], [3.5 / 700, 3.5 / 900, 4.5 / 700, 4.5 / 900]])
    )
    mass = np.outer([0.7, 0.3], [0.4, 0.6]).ravel()
    bounds = [(each["lower"], each["upper"]) for each in found["methods"]["independent"]["cdf"]]
    assert bounds == [approx((mass[high <= t].sum(), mass[low <= t].sum())) for t in (8, 12, 16)]
    assert "deflection" in Path("beam.html").read_text(encoding="utf-8")
    with Path("study/beam_driver.py").open("a") as file:
        file.write("# another model\n")
    assert "journal" in command("run", "beam.toml", "--allow-code", "--journal", "runs.db", status=2).stderr
