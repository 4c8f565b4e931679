"""A short run of the campaign. `make campaign` is the long one."""

import itertools
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import drawn_problems
import numpy as np
import pytest
import tail_trial
import trial
from drawn_formulas import draw_formula
from drawn_inputs import KINDS

import evidence as ev

SLOW = (161, 197)
"""These take as long as all the others together, and are left to the long run."""


def is_quick(seed):
    usual = seed % trial.SHIPPED and seed % trial.CURVES and not drawn_problems.has_far_scales(seed)
    return usual and seed not in SLOW


@pytest.mark.parametrize("kind", range(len(KINDS)))
def test_every_label_is_true(kind):
    trial.run(next(filter(is_quick, itertools.count(100 + kind, len(KINDS)))))


@pytest.mark.parametrize("seed", [0, 11, 12], ids=["shipped", "curve", "far"])
def test_far_scales_curves_and_the_shipped_settings(seed):
    trial.run(seed)


@pytest.mark.parametrize("seed", range(40))
def test_a_formula_in_far_units_has_the_value_that_the_oracle_gives_it(seed):
    rng = np.random.default_rng(seed)
    exponents = {name: drawn_problems.draw_exponent(rng, far=True) for name in "abc"}
    term = draw_formula(rng, exponents, fractions=True, reach=300 * (1 + seed % 2)).term
    point = {name: Fraction(int(rng.integers(5, 45)), 10) for name in exponents}
    names = {name: value * Fraction(10) ** exponents[name] for name, value in point.items()}
    names |= {"F": Fraction, "where": lambda condition, a, b: a if condition else b}
    in_fractions = re.sub(r"\d[\d.]*(e-?\d+)?", r"F('\g<0>')", term.text)
    assert eval(in_fractions, names) == term.value(point) * Fraction(10) ** term.exponent


def test_a_seed_that_fails_hangs_or_crashes_is_listed():
    script = """
import os, sys, time, isolated
isolated._load_everything = lambda: None
checks = [lambda: None, lambda: 1 / 0, lambda: time.sleep(600), lambda: os.kill(os.getpid(), 9)]
checks += [lambda: all(iter(lambda: 1, 0))]
jobs = [("made up", lambda seed: checks[seed](), seed) for seed in range(5)]
sys.exit(not isolated.summarise(isolated.run_all(jobs, workers=2, seconds=0.3)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, text=True)
    assert done.stdout.endswith("1 failed: [1]\n  2 did not finish: [2, 4]\n  1 crashed: [3]\n")
    assert done.returncode == 1


@pytest.mark.parametrize("seed", [each for each in range(2, len(tail_trial.KINDS), 2) if each % trial.SHIPPED])
def test_long_tails_and_stated_moments(seed):
    tail_trial.run(seed)


def test_knots_that_fall_together(monkeypatch):
    """The seed draws that problem only from the first 29 kinds and the first four partial statements."""
    monkeypatch.setattr(drawn_problems, "KINDS", KINDS[:29])
    monkeypatch.setattr(drawn_problems, "ONLY_FREE", drawn_problems.ONLY_FREE[:4])
    trial.run(2353)


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (ev.Bounds(0.21, 0.5, "enclosure"), "a bound is false"),
        (ev.Bounds(0.2, 0.6, "exact"), "attained values"),
        (ev.Bounds(0.1, 0.6, "enclosure", _attain=lambda: (0.15, 0.5)), "attained values"),
    ],
    ids=["narrow", "exact", "attained"],
)
def test_the_campaign_sees_a_false_label(bounds, words):
    with pytest.raises(AssertionError, match=words):
        trial.check_ends(bounds, np.full(2, 0.2), np.full(2, 0.5), trial.NEAR)
