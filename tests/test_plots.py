import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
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
