"""The paper's discoveries, from its published summaries."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb


def test_the_threshold_is_the_largest_rejected_pvalue(paper_file):
    table = pd.read_csv(paper_file("microarray_ibrutinib.csv")).query("residual_dof == 11")
    result = epb.analyze(table.mu_hat, se=table.se_hat, df=11, method="ttest")
    assert epb.plots.numbers.discovery_threshold(result) == pytest.approx(7.0e-6, abs=5e-8)


METHODS = ("npmle", "limma", "ttest")


@pytest.mark.parametrize(
    ("name", "df", "counts", "prior_df", "prior_s2"),
    [
        ("microarray_ibrutinib.csv", 11, [92, 107, 14], 10.43969, 0.007078982),
        ("molecular_oncology_proteomics.csv", 28, [93, 102, 74], 5.174973, 0.07665211),
    ],
)
def test_the_papers_applications(name, df, counts, prior_df, prior_s2, paper_file):
    table = pd.read_csv(paper_file(name)).query("residual_dof == @df")
    results = [epb.analyze(table.mu_hat, table.se_hat**2, df, method) for method in METHODS]
    assert [result.n_rejected for result in results] == counts
    assert_allclose([results[1].prior.df, results[1].prior.s2], [prior_df, prior_s2], rtol=5e-7)
    assert results[0].prior.certificate <= 1e-6
    assert results[0].prior.grid.size == 300
    assert epb.analyze(table.mu_hat, table.se_hat**2, df, "guarded").n_rejected == counts[0]


def test_limma_pvalues_equal_the_authors(paper_file):
    table = pd.read_csv(paper_file("molecular_oncology_proteomics.csv"))
    result = epb.analyze(table.mu_hat, table.se_hat**2, table.residual_dof, "limma")
    assert_allclose(result.pvalue, table.limma_pvalue, rtol=1e-10)
