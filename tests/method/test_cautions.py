"""Input that breaks the model stops the run or gets a caution, and sound input gets neither."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import epb

PRIOR = epb.ScaledInvChi2(6, 1)


@pytest.fixture(scope="module")
def data():
    return epb.simulate.hierarchical(PRIOR, 3000, 4, rng=0)


def with_block(data, size, z, s2, jitter=0.0):
    noise = 1 + jitter * np.random.default_rng(0).standard_normal((2, size))
    return np.append(data.z, z * noise[0]), np.append(data.s2, s2 * noise[1])


@pytest.mark.parametrize("method", ["npmle", "guarded"])
@pytest.mark.parametrize(("size", "jitter"), [(3000, 0), (3000, 1e-6), (3000, 0.02), (150, 0)])
def test_a_tied_block_that_would_decide_the_result_stops_it(method, size, jitter, data):
    with pytest.raises(epb.InputError, match=r"identical.*of the .* discoveries.*Filter.*--counts"):
        epb.analyze(*with_block(data, size, 0.2, 1e-3, jitter), 4, method)


@pytest.mark.filterwarnings("ignore:.*unnormalised")
def test_a_tied_block_that_is_not_rejected_gets_a_caution(data):
    with pytest.warns(epb.DataWarning, match="300 of 3,300 rows, such as '3000'"):
        assert not epb.analyze(*with_block(data, 300, 0.01, 1e-3), 4).rejected[3000:].any()


@pytest.mark.parametrize("df", [2, 4, 64, 1000])
@pytest.mark.parametrize("prior", [PRIOR, epb.PointMass(1)])
def test_rounding_and_equal_strong_effects_are_not_ties(prior, df):
    signal = epb.simulate.GaussianSignal(mean=50)
    data = epb.simulate.hierarchical(prior, 5000, df, signal=signal, null_share=0.8, rng=df)
    assert epb.analyze(data.z.round(2), se=np.sqrt(data.s2).round(3), df=df).cautions == ()


def test_estimates_that_sit_away_from_zero(data):
    with pytest.warns(epb.DataWarning, match="negative, with a median of -0.9.*unnormalised"):
        epb.analyze(data.z - 0.95, data.s2, 4)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (epb.ScaledInvChi2(6, 1.5), "typically 0.6. times"),
        (epb.ScaledInvChi2(6, 1 / 1.5), "typically 1.5 times"),
        (epb.DiscretePrior([0.03, 47]), "spread otherwise"),
    ],
)
def test_a_given_prior_that_does_not_fit(prior, message, data):
    with pytest.warns(epb.DataWarning, match=message):
        epb.analyze(data.z, data.s2, 4, prior)


def test_the_two_scales_of_a_prior_and_the_right_way_to_choose_a_fit():
    compare = partial(epb.compare, *epb.load_example(), "~ lineage", ("lineage", "T", "B"))
    result = compare()
    with pytest.warns(epb.DataWarning, match="does not fit"):
        compare(method=epb.fit_npmle(result.se**2, 4))
    with pytest.warns(epb.EpbWarning) as caught:
        epb.analyze(result.estimate, se=result.se, df=4, method=result.prior)
    assert "does not fit" in str(caught[0].message)
    assert_array_equal(compare(method=result.prior).pvalue, result.pvalue)
    assert_array_equal(compare(method=epb.fit_npmle).pvalue, result.pvalue)
    assert compare(method=partial(epb.fit_npmle, grid_size=200)).prior.grid.size == 200
    with pytest.raises(epb.InputError, match="must return a prior"):
        compare(method=lambda s2, df: None)


def test_standard_errors_stand_in_for_variances(data):
    se = np.sqrt(data.s2)
    assert_array_equal(
        epb.analyze(data.z, se=se, df=4).pvalue, epb.analyze(data.z, se**2, 4).pvalue
    )
    for arguments in [{"s2": se, "se": se, "df": 4}, {"df": 4}, {"se": se}, {"se": -se, "df": 4}]:
        with pytest.raises(epb.InputError, match="se"):
            epb.analyze(data.z, **arguments)


def test_the_caution_on_few_discoveries_counts_the_guards():
    null = epb.simulate.hierarchical(PRIOR, 300, 2, null_share=1, rng=0)
    z = null.z.copy()
    z[[0, null.s2.argmax()]] = 5000, 5 * null.s2.max() ** 0.5
    survivors = epb.analyze(z, null.s2, 2, "guarded").n_rejected
    with pytest.warns(epb.GuaranteeWarning, match=f"{survivors} survive the guard"):
        assert epb.analyze(z, null.s2, 2).n_rejected > survivors > 0


def test_a_small_block_among_the_discoveries_and_ties_from_rounding(data):
    with pytest.warns(epb.DataWarning, match="20 of 3,020 rows.*of the discoveries"):
        epb.analyze(*with_block(data, 20, 9, 0.5), 4)
    assert (
        epb.analyze(
            (0.03 * data.z).round(2), se=(0.03 * data.s2**0.5).round(2) + 0.01, df=4
        ).cautions
        == ()
    )


def test_keep_ties_turns_the_stop_into_one_caution(data, cli):
    z, s2 = with_block(data, 150, 0.2, 1e-3)
    with pytest.warns(epb.DataWarning, match="identical"):
        assert epb.analyze(z, s2, 4, keep_ties=True).rejected[3000:].all()
    pd.DataFrame({"estimate": z, "s2": s2, "df": 4}).to_csv("in.csv", index=False)
    assert "--keep-ties" in cli("analyze in.csv", code=2)[1]
    assert cli("analyze in.csv --keep-ties")[1].count("identical") == 1
    assert "could not be run" not in cli("analyze in.csv --method ttest --keep-ties")[1]


def test_only_the_chosen_methods_cautions_are_shown(cli):
    data = epb.simulate.hierarchical(PRIOR, 300, 4, rng=0)
    pd.DataFrame({"estimate": data.z, "s2": data.s2, "df": 4}).to_csv("in.csv", index=False)
    assert "The NPMLE rejected only" in cli("analyze in.csv")[1]
    assert "Caution" not in cli("analyze in.csv --method limma")[1]


def test_few_discoveries_at_small_df_get_a_caution():
    null = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 5000, 2, null_share=1, rng=0)
    z = np.append(500, null.z[1:])
    with pytest.warns(epb.GuaranteeWarning, match="tentative"):
        assert "tentative" in epb.analyze(z, null.s2, 2).cautions[0]
    assert epb.analyze(z, null.s2, 2, "limma").cautions == ()
