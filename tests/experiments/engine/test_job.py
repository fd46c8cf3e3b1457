"""A config becomes a job, or is refused."""

import pytest
from studies import job

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


def test_whole_numbers_may_be_written_as_powers_of_ten():
    assert job("n=1e3 replicates=2e1").config == job("n=1000").config


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("df=0", "df must"),
        ("df=1e9", "df: 1,000,000,000 is past the limit"),
        ("n=10000000000", "n: 10,000,000,000 is past the limit"),
        ("replicates=1000000000000", "replicates: .* past the limit"),
        ("df=four", "df must"),
        ("n=1.5", "n must"),
        ("alpha=1", "alpha must"),
        ("null_share=2", "null_share must"),
        ("lower_quantile=[0,3]", "lower_quantile must"),
        ("replicates=0", "replicates must"),
        ("n_jobs=0", "n_jobs must"),
        ("seed=-1", "seed must"),
        ("+replicate=3", "unknown setting 'replicate'; did you mean 'replicates'"),
        ("~df", "'df' is missing"),
        ("prior.df=-1", "cannot build the prior"),
        ("prior._target_=epb.simulate.Mine", "the module epb.simulate has no 'Mine'"),
        ("prior.name=../x", "plain word"),
        ("+signal.normal.sd=1", "cannot build signal normal"),
        ("methods.oracle_storey.adjust=holm", "adjust must"),
    ],
)
def test_wrong_settings_are_refused(overrides, message):
    with pytest.raises(epb.InputError, match=message):
        job(overrides)
