"""The NPMLE's grid, solvers and certificate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import epb
from epb.npmle import VarianceSample, conic, likelihood, newton
from epb.npmle.likelihood import Likelihood, Rows

PAPER_PRIORS = {
    "dirac": epb.PointMass(),
    "inv_chi2": epb.ScaledInvChi2(6, 1),
    "two_point": epb.DiscretePrior([1, 10]),
}


def draw(n, df, rng, prior=PAPER_PRIORS["inv_chi2"]):
    return prior.sample(n, rng) * rng.chisquare(df, n) / df


def independent_certificate(prior, s2, df, grid=None):
    """The bound from its definition, sharing no code with the solver."""
    half = np.broadcast_to(df, s2.shape)[s2 > 0, None] / 2
    s2 = s2[s2 > 0, None]

    def log_likelihood(variances):
        return -half * (np.log(variances) + s2 / variances)

    log_density = special.logsumexp(log_likelihood(prior.support), b=prior.weights, axis=1)
    ratios = np.exp(log_likelihood(prior.grid if grid is None else grid) - log_density[:, None])
    return np.log(ratios.mean(axis=0).max())


@pytest.mark.parametrize("name", PAPER_PRIORS)
@pytest.mark.parametrize("df", [2, 4, 8, 16, 32, 64])
def test_paper_settings_are_certified_on_the_papers_grid(name, df):
    s2 = draw(10_000, df, np.random.default_rng(df), PAPER_PRIORS[name])
    for quantile in (0, 0.01, 0.1):
        prior = epb.fit_npmle(s2, df, lower_quantile=quantile)
        grid = np.geomspace(np.quantile(s2, quantile), s2.max(), 300)
        assert_allclose(prior.grid, grid, rtol=1e-12)
        assert independent_certificate(prior, s2, df, grid) <= 1e-6


def with_df(df, n=3000):
    return lambda rng: (draw(n, df, rng), df)


def varied_df(choose):
    def build(rng):
        df = choose(rng)
        return draw(df.size, df, rng), df

    return build


def twelve_orders(df):
    return lambda rng: (10 ** rng.uniform(-6, 6, 3000) * rng.chisquare(df, 3000) / df, df)


HARD = {
    "df_0.5": with_df(0.5),
    "df_1": with_df(1),
    "df_1000": with_df(1000),
    "df_1000_point_mass": lambda rng: (draw(3000, 1000, rng, epb.PointMass()), 1000),
    "df_in_every_row": varied_df(lambda rng: rng.uniform(1, 60, 1500)),
    "df_1_beside_1000": varied_df(lambda rng: rng.choice([1.0, 3, 1000], 3000)),
    **{f"n_{n}": with_df(4, n) for n in (2, 3, 5, 10, 30, 100)},
    "all_equal": lambda rng: (np.full(500, rng.uniform()), 4),
    "two_values": lambda rng: (rng.choice([1.0, 1.05], 500), 4),
    "two_decimals": lambda rng: (draw(5000, 4, rng).round(2), 4),
    "two_digits": lambda rng: (np.array([float(f"{v:.2g}") for v in draw(5000, 30, rng)]), 30),
    "zeros": lambda rng: (draw(3000, 4, rng) * (rng.random(3000) > 0.05), 4),
    "twelve_orders": twelve_orders(4),
    "twelve_orders_df_64": twelve_orders(64),
    "outlier": lambda rng: (np.append(draw(3000, 4, rng), 1e12), 4),
    "wild_outlier": lambda rng: (np.append(draw(3000, 16, rng), 1e100), 16),
    "low_outlier": lambda rng: (np.append(draw(3000, 16, rng), 1e-15), 16),
}


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("seed", range(2))
def test_hard_input_is_certified(case, seed):
    s2, df = HARD[case](np.random.default_rng(seed))
    prior = epb.fit_npmle(s2, df)
    expected = independent_certificate(prior, s2, df)
    assert expected <= 1e-6
    assert_allclose(prior.certificate, expected, atol=1e-10)
    assert prior.converged


def test_an_outlier_does_not_coarsen_the_grid_for_the_bulk():
    s2 = draw(3000, 16, np.random.default_rng(0))
    clean, dirty = epb.fit_npmle(s2, 16), epb.fit_npmle(np.append(s2, 1e60), 16)
    assert dirty.grid.size > 300
    assert_allclose(dirty.pvalue(3, s2, 16), clean.pvalue(3, s2, 16), rtol=0.1, atol=1e-5)
    loss = clean.log_marginal_density(s2, 16) - dirty.log_marginal_density(s2, 16)
    assert loss.mean() < 1e-3


def test_a_chosen_grid_size_is_kept_with_a_warning():
    with pytest.warns(epb.GridWarning, match="grid_size="):
        prior = epb.fit_npmle(draw(500, 64, np.random.default_rng(0)), 64, grid_size=10)
    assert prior.grid.size == 10


def test_log_likelihood_matches_scipy():
    s2 = draw(400, 5, np.random.default_rng(0))
    prior = epb.fit_npmle(s2, 5)
    density = stats.gamma.pdf(s2[:, None], 2.5, scale=prior.support / 2.5) @ prior.weights
    assert_allclose(prior.log_likelihood, np.log(density).sum())


def test_compression_keeps_five_moments():
    s2 = draw(50_000, 4, np.random.default_rng(0))
    rows = VarianceSample(s2, np.array(4.0)).compressed
    assert rows.s2.size < 250
    for power in range(6):
        assert_allclose(rows.share @ rows.s2**power, np.mean(s2**power), rtol=1e-9)


def test_a_matrix_too_large_to_store_gives_the_same_fit(monkeypatch):
    s2, df = HARD["df_in_every_row"](np.random.default_rng(0))
    stored = epb.fit_npmle(s2, df)
    monkeypatch.setattr(likelihood, "_MAX_STORED_ENTRIES", 0)
    recomputed = epb.fit_npmle(s2, df)
    assert_array_equal(recomputed.support, stored.support)
    assert_allclose(recomputed.weights, stored.weights, atol=1e-6)


@pytest.mark.parametrize("solver", ["ecos", "clarabel"])
@pytest.mark.parametrize(("name", "df"), [("dirac", 2), ("inv_chi2", 4), ("two_point", 16)])
def test_conic_solvers_agree_with_newton(solver, name, df):
    pytest.importorskip(solver)
    s2 = draw(3000, df, np.random.default_rng(0), PAPER_PRIORS[name])
    ours, theirs = epb.fit_npmle(s2, df), epb.fit_npmle(s2, df, solver=solver)
    assert independent_certificate(theirs, s2, df) <= 1e-5
    assert abs(ours.log_likelihood - theirs.log_likelihood) / s2.size < 1e-5
    assert_allclose(ours.pvalue(2.5, s2, df), theirs.pvalue(2.5, s2, df), atol=1e-3)


def test_an_unconverged_fit_raises(monkeypatch):
    s2 = draw(1000, 4, np.random.default_rng(0))
    monkeypatch.setattr(newton, "MAX_ROUNDS", 1)
    with pytest.raises(epb.ConvergenceError, match="certificate of"):
        epb.fit_npmle(s2, 4)
    pytest.importorskip("ecos")
    monkeypatch.setitem(conic._OPTIONS, "ecos", {"abstol": 1e3, "reltol": 1, "feastol": 0.1})
    with pytest.raises(epb.ConvergenceError, match="certificate of"):
        epb.fit_npmle(s2, 4, solver="ecos")


def test_a_solver_failure_is_a_clear_error(monkeypatch):
    import cvxpy

    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(epb.ConvergenceError, match=r"clarabel failed.*newton"):
        epb.fit_npmle([1, 2, 3], 4, solver="clarabel")
    monkeypatch.setattr(cvxpy, "installed_solvers", lambda: ["CLARABEL"])
    with pytest.raises(epb.InputError, match="pip install ecos"):
        epb.fit_npmle([1, 2, 3], 4, solver="ecos")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"s2": [1.0]}, "at least 2 units"),
        ({"s2": [0, 0, 0]}, "at least 2 units"),
        ({"s2": [1, 2, 3, 1e200]}, "too far apart"),
        ({"grid_size": 1}, "grid_size"),
        ({"lower_quantile": 1}, "lower_quantile"),
        ({"solver": "mosek"}, "newton, ecos, clarabel"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(epb.InputError, match=message):
        epb.fit_npmle(**{"s2": [1, 2, 3], "df": 4} | arguments)


@pytest.mark.parametrize("df", [1, 4, 64, (3, 9)])
@pytest.mark.parametrize("outlier", [1, 1e40])
@pytest.mark.filterwarnings("ignore::epb.GridWarning")
def test_the_quick_certificate_bounds_the_direct_one_tightly(df, outlier):
    rng = np.random.default_rng(0)
    dof = np.resize(df, 60_000)
    s2 = rng.choice([1, 3], dof.size) * rng.chisquare(dof) / dof
    s2[0] *= outlier
    prior = epb.fit_npmle(s2, dof)
    direct = Likelihood(Rows(s2, dof, np.full(s2.size, 1 / s2.size)), prior.grid)
    exact = direct.certificate(prior.grid.searchsorted(prior.support), prior.weights)
    assert -1e-13 < prior.certificate - exact < 1e-10


def test_a_different_df_in_every_row_is_certified_as_tightly():
    rng = np.random.default_rng(0)
    df = rng.uniform(1, 40, 25_000)
    assert (
        epb.fit_npmle(rng.lognormal(0, 1, df.size) * rng.chisquare(df) / df, df).certificate < 2e-8
    )
