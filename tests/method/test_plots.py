"""The plots of a result."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import epb
from epb import plots

mpl.use("agg")


@pytest.fixture(scope="module")
def data():
    return epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 5000, 4, rng=0)


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("method", ["npmle", "limma", "ttest", epb.ScaledInvChi2(np.inf, 1)])
@pytest.mark.filterwarnings("ignore:The given prior")
def test_every_plot_takes_any_result_without_axes(method, data):
    result = epb.analyze(data.z, data.s2, np.resize([3, 4, 9], 5000), method)
    for plot in (plots.variance_histogram, plots.priors, plots.rejection_regions, plots.volcano):
        ax = plot(result)
        ax.figure.canvas.draw()
        assert ax.get_xlabel()
    assert plots.pvalue_strata(result).shape == (1, 3)
    pyplot.close("all")


@pytest.mark.parametrize("method", ["npmle", "limma", "ttest"])
@pytest.mark.parametrize("adjust", ["bh", "storey"])
def test_the_boundaries_separate_what_was_rejected(method, adjust, data):
    result = epb.analyze(data.z, data.s2, 4, method, adjust=adjust)
    lines = plots.rejection_regions(result, axes()).lines
    for line, expected in zip(lines, [result.rejected, result.pvalue <= 0.05], strict=True):
        s2, z = np.log(line.get_xydata()[:200]).T
        margin = np.log(np.abs(data.z)) - np.interp(np.log(data.s2), s2, z)
        clear = np.abs(margin) > 1e-3
        assert_array_equal(margin[clear] > 0, expected[clear])


def test_histogram_and_marginal_both_hold_98_percent_of_the_mass():
    rng = np.random.default_rng(0)
    df = rng.choice([3, 20], 20_000)
    result = epb.analyze(np.zeros(df.size), rng.chisquare(df) / df, df)
    ax = plots.variance_histogram(result, axes())
    heights, edges, _ = ax.patches[0].get_data()
    s2, density = ax.lines[0].get_data()
    assert_allclose([heights @ np.diff(edges), np.trapezoid(density, s2)], 0.98, atol=0.005)


def test_strata_show_the_ttests_dependence_on_the_variance(data):
    result = epb.analyze(data.z - data.mu, data.s2, 4, "ttest")
    (row,) = plots.pvalue_strata(result, Figure().subplots(1, 3))
    everything, lowest, highest = (ax.patches[0].get_data().values[0] for ax in row)
    assert highest < 0.3 < 0.8 < everything < 1.2 < 3 < lowest


def test_volcano_shows_p_values_that_underflow(data):
    result = epb.analyze(np.append(1e4, data.z[1:]), data.s2, 4)
    assert result.pvalue[0] == 0
    assert 300 < plots.volcano(result, axes()).lines[1].get_ydata()[0] < np.inf


def test_trend_needs_a_matrix(data):
    matrix, samples = epb.load_example()
    result = epb.compare(matrix, samples, "~ lineage", "lineage[T.T]", method="limma", trend=True)
    points = plots.trend(result, axes()).lines[0]
    assert_allclose(points.get_xdata(), np.sort(matrix.mean(axis=1)))
    with pytest.raises(epb.InputError, match="compare"):
        plots.trend(epb.analyze(data.z, data.s2, 4))


def test_what_is_not_a_result_gets_advice(data):
    result = epb.analyze(data.z, data.s2, 4)
    for plot in map(plots.__dict__.get, plots.__all__):
        with pytest.raises(epb.InputError, match="pass it to analyze"):
            plot(result.prior)
        with pytest.raises(epb.InputError, match="one of its entries, 'a'"):
            plot({"a": result})


def test_neighbouring_atoms_are_drawn_with_their_total_mass():
    prior = epb.DiscretePrior([1, 1.02, 3], [0.13, 0.46, 0.41])
    (atoms, mass), _ = plots.numbers.prior_shape(prior, 0.1, 10)
    assert_allclose(mass, [0.59, 0.41])
    assert 1 < atoms[0] < 1.02


@pytest.mark.parametrize("seed", range(4))
def test_volcano_labels_touch_no_point_and_no_other_label(seed):
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 2000, 4, rng=seed)
    z = pd.Series(data.z, [f"a rather long name {i}" for i in range(2000)])
    z.iloc[:5], data.s2[:5] = 40 + np.arange(5) * 1e-3 * seed, 1 + np.arange(5) * 1e-2
    ax = plots.volcano(
        epb.analyze(z, data.s2, 4), Figure((4.8, 3.8), layout="constrained").subplots()
    )
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in ax.texts]
    points = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines[:2]]))
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5
    assert not any(box.count_contains(points) for box in boxes)
