"""Each prior's p-values, densities, moments and stored form."""

import json

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import epb

PRIORS = {
    "point": epb.PointMass(1.5),
    "two_point": epb.DiscretePrior([1, 10]),
    "uneven": epb.DiscretePrior([1e-3, 0.2, 1, 40], [0.3, 0.6, 0.0999, 1e-4]),
    "inv_chi2": epb.ScaledInvChi2(6, 1),
    "inv_chi2_heavy": epb.ScaledInvChi2(0.7, 3),
    "inv_chi2_infinite": epb.ScaledInvChi2(np.inf, 2),
}
every_prior = pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)


def exact_log_pvalue(prior, z, s2, df):
    with mp.workdps(60):
        z, s2, df = mp.mpf(z), mp.mpf(s2), mp.mpf(df)
        if isinstance(prior, epb.DiscretePrior):
            atoms = [mp.mpf(v) for v in prior.support]
            joint = [
                mp.mpf(w) * v ** (-df / 2) * mp.exp(-df * s2 / (2 * v))
                for v, w in zip(atoms, prior.weights, strict=True)
            ]
            return mp.log(mp.fdot(joint, [mp.erfc(z / mp.sqrt(2 * v)) for v in atoms]) / sum(joint))
        if np.isinf(prior.df):
            return mp.log(mp.erfc(z / mp.sqrt(2 * prior.s2)))
        squares = mp.mpf(prior.df) * prior.s2 + df * s2
        x = squares / (squares + z**2)
        return mp.log(mp.betainc((prior.df + df) / 2, 0.5, 0, x, regularized=True))


@every_prior
@pytest.mark.parametrize("df", [1, 2, 4.5, 64])
def test_pvalues_match_mpmath_down_to_1e_300(prior, df):
    for s2 in (0, 1e-3, 1, 30):
        for level in (0.9, 0.05, 1e-8, 1e-50, 1e-150, 1e-300):
            z = float(prior.critical_z(level, s2, df))
            exact = exact_log_pvalue(prior, z, s2, df)
            assert_allclose(float(mp.exp(exact)), level, rtol=1e-10)
            assert_allclose(prior.pvalue(-z, s2, df), float(mp.exp(exact)), rtol=1e-11)
            assert_allclose(prior.log_pvalue(z, s2, df), float(exact), rtol=1e-11)


@every_prior
@pytest.mark.parametrize("df", [4, 3000])
def test_log_pvalue_stays_exact_where_p_underflows(prior, df):
    for z in (300, 1e5, 1e100):
        exact = float(exact_log_pvalue(prior, z, 1, df))
        assert_allclose(prior.log_pvalue(z, 1, df), exact, rtol=1e-11)
    assert prior.pvalue(1e100, 1, df) == 0


@every_prior
@pytest.mark.parametrize("df", [2, 3, 11.5])
def test_pvalue_equals_the_tweedie_integral(prior, df):
    for z, s2 in [(0.3, 1), (2, 0.2), (-4, 3), (9, 1)]:
        integral = epb.theory.tweedie_pvalue(prior, z, s2, df)
        assert_allclose(prior.pvalue(z, s2, df), integral, rtol=1e-7)


@every_prior
def test_pvalue_is_monotone_in_z_and_s2(prior):
    rng = np.random.default_rng(1)
    z = np.sort(np.append(rng.exponential(4, 80), 0))
    s2 = np.sort(np.exp(rng.normal(0, 3, 80)))
    for df in rng.uniform(1, 60, 5):
        p = prior.pvalue(z, s2[:, None], df)
        assert_allclose(p[:, 0], 1)
        assert p.max() <= 1
        assert (p[:, 1:] <= p[:, :-1] * (1 + 1e-13)).all()
        assert (p[1:] >= p[:-1] * (1 - 1e-13)).all()


@every_prior
def test_oracle_pvalues_are_uniform_within_strata_of_s2(prior):
    data = epb.simulate.hierarchical(prior, 40_000, 3, null_share=1, rng=2)
    p = prior.pvalue(data.z, data.s2, 3)
    for stratum in np.array_split(p[np.argsort(data.s2)], 8):
        assert stats.kstest(stratum, "uniform").pvalue > 1e-4


def test_marginal_densities_match_scipy():
    s2, df = np.array([1e-4, 0.3, 1, 25]), np.array([[1], [2], [7.5]])
    mixture = sum(stats.gamma.pdf(s2, df / 2, scale=2 * v / df) / 2 for v in (1, 10))
    assert_allclose(PRIORS["two_point"].marginal_density(s2, df), mixture, rtol=1e-12)
    assert_allclose(
        PRIORS["inv_chi2_heavy"].marginal_density(s2, df), stats.f.pdf(s2, df, 0.7, scale=3)
    )
    assert_allclose(
        PRIORS["inv_chi2_infinite"].marginal_density(s2, df),
        stats.gamma.pdf(s2, df / 2, scale=4 / df),
    )


@pytest.mark.parametrize("order", [-1, 0.5, 1, 2])
def test_posterior_moments_match_direct_integration(order):
    def likelihood(v):
        return stats.gamma.pdf(2.5, 2, scale=v / 2)

    def integral(power):
        density = stats.invgamma(3, scale=3).pdf
        return integrate.quad(lambda v: v**power * likelihood(v) * density(v), 0, np.inf)[0]

    moment = PRIORS["inv_chi2"].posterior_moment(2.5, 4, order)
    assert_allclose(moment, integral(order) / integral(0), rtol=1e-7)
    atoms = np.array([1.0, 10])
    expected = np.average(atoms**order, weights=likelihood(atoms))
    assert_allclose(PRIORS["two_point"].posterior_moment(2.5, 4, order), expected)
    assert_allclose(PRIORS["inv_chi2_infinite"].posterior_moment(2.5, 4, order), 2.0**order)


def test_a_moment_that_does_not_exist_is_infinite():
    assert PRIORS["inv_chi2_heavy"].posterior_moment(1, 1) == np.inf


def test_samples_follow_the_prior():
    draws = PRIORS["inv_chi2"].sample(20_000, rng=3)
    assert stats.kstest(draws, stats.invgamma(3, scale=3).cdf).pvalue > 1e-3
    assert abs((PRIORS["uneven"].sample(20_000, rng=3) == 0.2).mean() - 0.6) < 0.015


@every_prior
def test_nan_gives_nan_and_leaves_the_rest(prior):
    p = prior.pvalue([1, np.nan, 1, 1], [1, 1, np.nan, 1], [4, 4, 4, np.nan])
    assert p[0] == prior.pvalue(1, 1, 4)
    assert np.isnan(p[1:]).all()
    assert prior.critical_z(1, 1, 4) == 0


@every_prior
def test_saved_priors_come_back_equal(prior, tmp_path):
    epb.save_prior(prior, tmp_path / "prior.json")
    assert epb.load_prior(tmp_path / "prior.json") == prior


def test_version_1_files_stay_readable(tmp_path):
    head = '{"format": "epb-prior", "version": 1, '
    path = tmp_path / "prior.json"
    path.write_text(head + '"kind": "discrete", "support": [1, 10], "weights": [0.25, 0.75]}')
    assert epb.load_prior(path) == epb.DiscretePrior([1, 10], [1, 3])
    path.write_text(head + '"kind": "scaled_inv_chi2", "df": "inf", "s2": 2, "max_total_df": 40}')
    assert epb.load_prior(path) == epb.ScaledInvChi2(np.inf, 2, max_total_df=40)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade epb"),
        ({"format": "other"}, "not a prior"),
        ({"kind": "gamma"}, "unknown kind"),
        ({"weights": [-1]}, "not negative"),
        ({"kind": "scaled_inv_chi2"}, "lacks the field"),
    ],
)
def test_bad_prior_files_are_refused(change, message, tmp_path):
    path = tmp_path / "prior.json"
    epb.save_prior(epb.PointMass(), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(epb.InputError, match=message):
        epb.load_prior(path)


def test_priors_are_normalised_and_frozen():
    prior = epb.DiscretePrior([3, 1, 3, 2], [1, 2, 1, 0])
    assert (prior.support.tolist(), prior.weights.tolist()) == ([1, 3], [0.5, 0.5])
    with pytest.raises(AttributeError):
        prior.support = np.ones(2)
    with pytest.raises(ValueError, match="read-only"):
        prior.weights[0] = 1


@pytest.mark.parametrize(
    "build",
    [
        lambda: epb.DiscretePrior([]),
        lambda: epb.DiscretePrior([0, 1]),
        lambda: epb.DiscretePrior([1, 2], [1]),
        lambda: epb.DiscretePrior([1, np.nan]),
        lambda: epb.PointMass(-1),
        lambda: epb.ScaledInvChi2(0, 1),
        lambda: epb.ScaledInvChi2(4, np.inf),
    ],
)
def test_impossible_priors_are_refused(build):
    with pytest.raises(epb.InputError):
        build()
