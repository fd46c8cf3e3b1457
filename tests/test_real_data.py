"""The published discoveries."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb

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


def test_limma_pvalues_equal_the_authors(paper_file):
    table = pd.read_csv(paper_file("molecular_oncology_proteomics.csv"))
    result = epb.analyze(table.mu_hat, table.se_hat**2, table.residual_dof, "limma")
    assert_allclose(result.pvalue, table.limma_pvalue, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "design", "contrast", "alpha", "counts"),
    [
        (
            "melanoma",
            "~ treatment + patient",
            ("treatment", "treated", "baseline"),
            0.05,
            [2, 0, 0, 133, 76],
        ),
        ("chipseq", "~ line", ("line", "GM12892", "GM12891"), 1e-4, [0, 197, 2525, 4638, 4620]),
    ],
)
def test_the_trend_papers_matrices(name, design, contrast, alpha, counts, matrix_file):
    matrix = pd.read_csv(matrix_file(f"{name}.csv.gz"), index_col=0)
    samples = pd.read_csv(matrix_file(f"{name}_samples.csv"))
    runs = [("ttest", False), ("limma", False), ("npmle", False), ("limma", True), ("npmle", True)]
    assert counts == [
        epb.compare(matrix, samples, design, contrast, method=m, alpha=alpha, trend=t).n_rejected
        for m, t in runs
    ]


def test_the_shipped_example():
    matrix, samples = epb.load_example()
    results = [
        epb.compare(matrix, samples, "~ lineage", ("lineage", "T", "B"), method=method)
        for method in METHODS
    ]
    assert [result.n_rejected for result in results] == [26, 9, 0]
