import pytest

import evidence as ev
from evidence.core.errors import suggest


@pytest.mark.parametrize(
    "pair",
    [
        "lenght length",
        "Force force",
        "treshold thresholds",
        "log-normal lognormal",
        "gausian gaussian",
        "wind_sped wind_speed",
    ],
)
def test_a_slip_gets_a_hint(pair):
    typed, meant = pair.split()
    assert suggest(typed, [meant, "other"]) == f"Did you mean {meant!r}?"


@pytest.mark.parametrize(
    "pair",
    [
        *("asin sin", "sinh sin", "sign sin", "log2 log", "x² x", "coth cosh", "load1 load2", "sigma_x sigma_y"),
        *("height weight", "dependent independent", "decreasing increasing", "minimise maximise", "mode model"),
        *("median mean", "inflow outflow", "weibull_max weibull_min", "loggamma gamma", "tau_xy tau_yx"),
    ],
)
def test_a_name_with_another_meaning_gets_none(pair):
    typed, other = pair.split()
    assert suggest(typed, [other]) == f"Choose from: {other}."


@pytest.mark.parametrize("kind", ["positive", "negative", "dependent", "imperfect"])
def test_no_other_dependence_is_suggested(kind):
    with pytest.raises(ev.EvidenceError, match="Choose from"):
        ev.Problem("x + y", dict.fromkeys("xy", ev.interval(0, 1)), [{kind: ["x", "y"]}])
