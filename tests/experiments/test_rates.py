"""The experiment on rates of convergence."""

import pandas as pd


def test_errors_shrink_with_n_in_the_rates_experiment(shell, tmp_path):
    settings = "prior=two_point n=[200,20000] replicates=5 n_jobs=1"
    shell(f"python -m epb.experiments.rates {settings}", tmp_path)
    table = pd.read_csv(tmp_path / "results" / "rates" / "summary.csv").set_index(["n", "setting"])
    errors = table[["hellinger", "pvalue_error"]]
    assert (errors.loc[20000] < errors.loc[200] / 3).all(axis=None)
