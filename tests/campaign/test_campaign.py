"""A short run of the campaign. `make campaign` is the long one."""

import numpy as np
import pytest
import tail_trial
import trial
from drawn_inputs import KINDS

import evidence as ev


@pytest.mark.parametrize("seed", range(100, 100 + len(KINDS)))
def test_every_label_is_true(seed):
    trial.run(seed)


@pytest.mark.parametrize("seed", range(0, len(tail_trial.KINDS), 2))
def test_long_tails_and_stated_moments(seed):
    tail_trial.run(seed)


def test_knots_that_fall_together(monkeypatch):
    """The seed draws that problem only from the first 29 kinds and the first four partial statements."""
    monkeypatch.setattr(trial, "KINDS", KINDS[:29])
    monkeypatch.setattr(trial, "ONLY_FREE", trial.ONLY_FREE[:4])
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
