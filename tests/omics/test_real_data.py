"""Real matrices give their published discoveries, and only the cautions that apply."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb

METHODS = ("npmle", "limma", "ttest")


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
    matrix, samples = read_pair(name, matrix_file)
    runs = [("ttest", False), ("limma", False), ("npmle", False), ("limma", True), ("npmle", True)]
    assert counts == [
        epb.compare(matrix, samples, design, contrast, method=m, alpha=alpha, trend=t).n_rejected
        for m, t in runs
    ]


def test_the_shipped_example():
    matrix, samples = epb.load_example()
    results = [
        epb.compare(matrix, samples, "~ lineage", ("lineage", "T", "B"), method=method)
        for method in (*METHODS, "guarded")
    ]
    assert [result.n_rejected for result in results] == [26, 9, 0, 26]


def read_pair(name, matrix_file):
    matrix = pd.read_csv(matrix_file(f"{name}.csv.gz"), index_col=0)
    return matrix, pd.read_csv(matrix_file(f"{name}_samples.csv"))


def test_pasilla_from_counts(matrix_file):
    compare = partial(
        epb.compare,
        *read_pair("pasilla", matrix_file),
        "~ condition + type",
        ("condition", "treated", "untreated"),
        counts=True,
    )
    results = [compare(method=method) for method in METHODS]
    assert [(r.n_tested, r.n_rejected) for r in results] == [(8066, n) for n in (1150, 1138, 430)]
    assert compare(method="limma", threshold=1).n_rejected == 40


def test_gse60450_from_counts(matrix_file):
    contrasts = {"pair": ("group", "basal.pregnant", "basal.lactate"), "all": epb.Anova("group")}
    matrix, samples = read_pair("gse60450", matrix_file)
    results = epb.compare(matrix, samples, "~ group", contrasts, counts=True, method="limma")
    assert [(r.n_tested, r.n_rejected) for r in results.values()] == [(15969, 5345), (15969, 14939)]


def test_unfiltered_log_cpm_stops(matrix_file):
    counts, samples = read_pair("gse60450", matrix_file)
    log_cpm = np.log2((counts + 0.5) / (counts.sum() + 1) * 1e6)
    contrast = ("group", "basal.pregnant", "basal.lactate")
    with pytest.raises(epb.InputError, match=r"identical.*--counts"):
        epb.compare(log_cpm, samples, "~ group", contrast, trend=True)


def test_a_shifted_group_gets_a_caution_and_normalising_mends_it():
    matrix, samples = epb.load_example()
    compare = partial(
        epb.compare, samples=samples, design="~ lineage", contrast=("lineage", "T", "B")
    )
    shifted = matrix + (samples["lineage"] == "T")
    for contrast in (("lineage", "T", "B"), epb.Anova("lineage")):
        with pytest.warns(epb.DataWarning, match="unnormalised.*--normalize ratios"):
            compare(shifted, contrast=contrast)
    for how in ("ratios", "median", "quantile"):
        assert_allclose(
            compare(shifted, normalize=how).pvalue, compare(matrix, normalize=how).pvalue, 1e-6
        )


@pytest.mark.filterwarnings("ignore::epb.EpbWarning")
@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("melanoma", "~ treatment + patient"),
        ("chipseq", "~ line"),
        ("pasilla", "~ condition + type"),
        ("gse60450", "~ group"),
        ("smchd1", "~ genotype"),
        ("ionstar", "~ group"),
        ("ionstar_vsn", "~ group"),
    ],
)
def test_clean_data_raise_no_false_alarm(name, design, matrix_file, assert_no_false_alarm):
    paths = f"{name}.csv.gz", f"{name.removesuffix('_vsn')}_samples.csv"
    assert_no_false_alarm(*epb.load_tables(*map(matrix_file, paths), annotate=False), design)


@pytest.mark.filterwarnings("ignore::epb.EpbWarning")
@pytest.mark.parametrize(("name", "most"), [("ionstar", 29), ("ionstar_vsn", 17)])
def test_ratios_suit_a_spike_in(name, most, matrix_file):
    matrix, samples = epb.load_tables(*map(matrix_file, [f"{name}.csv.gz", "ionstar_samples.csv"]))
    pair = samples[samples.group.isin(["a", "e"])]
    result = epb.compare(matrix, pair, "~ group", ("group", "e", "a"), normalize="ratios")
    assert (result.rejected & (matrix.organism == "human")).sum() <= most
    assert result.n_rejected > 390


@pytest.mark.parametrize(
    ("name", "design"),
    [("pasilla", "~ condition + type"), ("gse60450", "~ group"), ("smchd1", "~ genotype")],
)
def test_real_size_factors_get_no_caution(name, design, matrix_file):
    paths = f"{name}.csv.gz", f"{name}_samples.csv"
    counts, samples = epb.load_tables(*map(matrix_file, paths), annotate=False)
    logs = np.log(counts[(counts > 0).all(axis=1)])
    by_ratios = np.exp(logs.sub(logs.mean(axis=1), axis=0).median())  # As in DESeq2.
    for factors in (by_ratios, counts.sum(), counts.quantile(0.75)):
        with warnings.catch_warnings(action="ignore"):
            contrast, options = epb.Anova(design.split()[1]), {"counts": True, "method": "ttest"}
            result = epb.compare(counts, samples, design, contrast, size_factors=factors, **options)
        assert not any("do not follow" in text for text in result.cautions)


def test_decorrelation_keeps_the_response_to_infection(paper_file):
    counts, samples = epb.load_tables(paper_file("counts.txt"), paper_file("experiment-info.txt"))
    samples = samples[~samples.individual.isin(["s01", "s04", "r02", "r06", "r18"])]
    model = "~ treatment + individual", ("treatment", "infect", "noninf")
    compare = partial(epb.compare, counts, samples, *model, counts=True, method="guarded")
    with pytest.warns(epb.DataWarning, match="Decorrelation would lose effects"):
        checked = compare(decorrelate=True)
    assert checked.n_rejected > 9000
    assert compare(decorrelate="force").n_rejected < 10
