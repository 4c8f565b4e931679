"""What the plots show: the requirement, true envelopes, and the mass of every input."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import small_table
from pytest import approx
from scipy import stats

import evidence as ev
from evidence.plots import drawing
from evidence.plots.figures import figure

METHODS = ["independent", "dependence_free"]


def legend(ax):
    return [each.get_text() for each in ax.get_legend().get_texts()]


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label)


def plotted(requirement, **view):
    problem = ev.Problem("level = x", {"x": ev.normal([0, 0.5], 1)}, units={"level": "m"})
    return ev.compare(problem, requirement=requirement, methods=METHODS[:1], n=200).plot(**view)


def test_a_small_required_probability_is_marked_on_a_log_axis_of_its_own_tail():
    ax = plotted("P(level > 9) <= 1e-3")
    assert (ax.get_yscale(), ax.get_ylabel(), ax.get_xlabel()) == ("log", "probability of exceeding", "level (m)")
    assert line(ax, "limit: 9 m").get_xdata()[0] == 9 < ax.get_xlim()[1]
    assert line(ax, "required: at most 0.001").get_ydata()[0] == 1e-3 > ax.get_ylim()[0]
    low = plotted("P(level > -2) >= 99%")
    assert (low.get_yscale(), low.get_ylabel()) == ("log", "probability of not exceeding")
    assert max(line(low, "bounds at the limit").get_ydata()) == approx(stats.norm.cdf(-2), abs=0.006)


def test_the_view_can_be_chosen_and_the_marks_follow():
    assert plotted("P(level > 1) <= 0.3").get_yscale() == "linear"
    ax = plotted("P(level > 2) <= 0.01", exceedance=False)
    assert ax.get_yscale() == "linear" and line(ax, "required: at least 0.99").get_ydata()[0] == 0.99
    assert legend(plotted((ev.between(0, 1), 0.5))) == ["independent"]


@pytest.mark.parametrize("seed", range(5))
def test_an_envelope_holds_every_curve_that_its_points_allow(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.exponential(size=200) ** 2)
    cdf = np.cumsum(rng.exponential(size=200) * (rng.random(200) < 0.6))
    cdf /= cdf[-1]
    ax = figure([lambda ax: drawing.draw_envelope(ax, x, cdf, cdf, "it")]).axes[0]
    between = rng.uniform(x[0], x[-1], 5000)
    low, high = (np.interp(between, *each.get_data()) for each in ax.lines)
    after = np.searchsorted(x, between)
    assert (low <= cdf[after - 1] + 1e-12).all() and (high >= cdf[after] - 1e-12).all()


def test_a_dense_envelope_has_no_steps_and_a_true_jump_keeps_its_own():
    x = np.linspace(-3, 3, 300)
    stairs = np.arange(300) // 3 / 99
    for cdf, jumps in ((stats.norm.cdf(x), 0), (stairs, 0), (1.0 * (x > 0), 1)):
        ax = figure([lambda ax, cdf=cdf: drawing.draw_envelope(ax, x, cdf, cdf, "it")]).axes[0]
        for each in ax.lines:
            across, up = np.diff(each.get_xydata(), axis=0).T
            assert np.count_nonzero((across == 0) & (up > 1e-12)) == jumps


INPUTS = {
    "weibull": ev.weibull(shape=2, scale=1),
    "waves": ev.weibull(shape=[10, 12], scale=[1.2, 1.5]),
    "lognormal": ev.lognormal(mu=0, sigma=3),
    "cauchy": ev.scipy_family("cauchy"),
    "statistics": ev.distribution_free(mean=3, sd=1),
    "tiny": ev.normal(1e-9, 1e-11),
    "possibility": ev.to_possibility(ev.weibull(shape=2, scale=1)),
    "slices": ev.to_focal(ev.weibull(shape=2, scale=1), 20),
    "data": ev.data(np.append(np.linspace(0, 1, 3000), 1e9)),
    "mixture": ev.combine([ev.weibull(shape=2, scale=1), ev.interval(3, 4)], "mixture"),
}


@pytest.mark.parametrize("name", INPUTS)
def test_the_plot_of_an_input_is_framed_on_its_mass(name):
    value = INPUTS[name]
    ax = figure([value.plot]).axes[0]
    body = [[value.quantile(0.15).lower, 0], [value.quantile(0.85).upper, 0]]
    start, stop = ax.transAxes.inverted().transform(ax.transData.transform(body))[:, 0]
    assert 0 <= start < stop <= 1 and stop - start > 0.08 and legend(ax)


@pytest.mark.parametrize("width", [3.6, 7.5])
def test_the_legend_and_the_labels_lie_inside_the_figure(width):
    comparison = ev.compare(small_table(), samples=99, requirement="P(Y > 4) <= 0.0001")
    drawn = figure([comparison.plot, comparison.plot], (width, 3.5))
    for ax in drawn.axes:
        box = ax.get_tightbbox()
        assert drawn.bbox.contains(*box.min) and drawn.bbox.contains(*box.max)
    assert drawn.axes[0].get_tightbbox().y0 >= drawn.axes[1].get_tightbbox().y1


def test_a_proof_names_the_output_and_gathers_its_marks():
    problem = ev.Problem("total = x + y", {"x": ev.normal(0, 1), "y": ev.uniform(0, 1)})
    result = ev.dependence_free(problem, n=600)
    certificate = result.cdf(0).certificate
    ax = certificate.upper.plot()
    assert "P(total ≤ 0)" in ax.get_title() and "P(total ≤ 0)" in repr(certificate) + repr(certificate.upper)
    assert (
        "Y" not in repr(certificate) + repr(certificate.upper) + ev.plot_convergence(result, ev.above(1)).get_ylabel()
    )
    assert sum(len(each.get_offsets()) for each in ax.collections) < 100 < len(certificate.upper.joint)


def test_the_legend_stays_in_view_on_a_figure_that_makes_no_room_for_it():
    drawn, ax = plt.subplots()
    ev.compare(small_table(), samples=99, requirement="P(Y > 4) <= 0.01").plot(ax)
    box = ax.get_legend().get_window_extent()
    assert drawn.bbox.contains(*box.min) and drawn.bbox.contains(*box.max)


@pytest.mark.parametrize("limit", [2, 500])
def test_the_drawn_envelope_is_the_stored_one_and_reaches_the_verdict(limit):
    problem = ev.Problem("x", {"x": ev.normal([0, 0.5], 1)})
    comparison = ev.compare(problem, requirement=f"P(Y > {limit}) <= 0.01", methods=METHODS[:1])
    stored = comparison.to_dict()["methods"]["independent"]["envelope"]
    at_limit = stored["lower"][stored["thresholds"].index(limit)]
    assert at_limit == approx(1 - comparison.decisions[0].independent.upper, abs=1e-15)
    assert set(line(comparison.plot(), "independent").get_xdata()) == set(stored["thresholds"])
