"""AnnData objects and files. `make test` runs these with anndata, and the pandas that it needs."""

import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from numpy.testing import assert_allclose
from scipy import sparse

import epb

anndata = pytest.importorskip("anndata", reason="`make test` runs these with the pinned anndata")
pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
MODEL = {"design": "~ group + batch", "contrast": ("group", "b", "a"), "method": "limma"}


def write(data, path):
    """`make bench` installs an anndata that cannot write the strings of pandas 3."""
    try:
        data.write_h5ad(path)
    except Exception as error:
        if int(pd.__version__.partition(".")[0]) < 3:
            raise
        pytest.skip(f"this anndata cannot write under pandas {pd.__version__}: {error!r:.80}")


@pytest.fixture
def data(reference):
    counts, obs = reference("counts", index_col=0), reference("samples").set_index("sample")
    var = pd.DataFrame({"symbol": counts.index.str.upper()}, counts.index)
    # A column called sample is a factor like any other; the observations have their own names.
    obs = obs.rename_axis(None).assign(sample="same")
    layers = {"counts": sparse.csr_matrix(counts.T.to_numpy(np.int32))}
    return anndata.AnnData(np.log2(counts.T.to_numpy() + 1), obs, var, layers=layers)


def test_a_layer_gives_rs_pvalues_in_python_and_from_a_file(data, cli, reference):
    expected = reference("counts_results")["plain"]
    result = epb.compare(data, **MODEL, counts=True, layer="counts")
    assert_allclose(result.pvalue, expected, rtol=1e-8)
    assert result.to_frame(annotate=True).symbol["g1"] == "G1"
    write(data, "x.h5ad")
    table, _ = cli(
        "compare x.h5ad --design ~group+batch --contrast group b a --layer counts --counts "
        "--method limma --id symbol --report report.html"
    )
    assert_allclose(table.pvalue, expected, rtol=1e-8)
    assert table.id[0] == "G1"


@pytest.mark.filterwarnings("ignore::epb.DataWarning")
def test_x_views_and_weights_equal_the_data_frames(data):
    part, weights = data[1:, :300], np.random.default_rng(0).uniform(1, 2, (11, 300))
    sheet = part.obs.drop(columns="sample")
    expected = epb.compare(part.to_df().T, sheet, **MODEL, weights=weights.T)
    assert_allclose(epb.compare(part, None, **MODEL, weights=weights).pvalue, expected.pvalue)
    with pytest.raises(epb.InputError, match="no layer 'raw'; its layers are 'counts'"):
        epb.compare(data, **MODEL, layer="raw")


@pytest.mark.filterwarnings("ignore")
def test_real_single_cells_get_a_caution_and_their_sums_do_not(matrix_file):
    pbmc = anndata.read_h5ad(matrix_file("pbmc68k_reduced.h5ad"))
    assert "single cells" in epb.compare(pbmc, None, "~ phase", ("phase", "S", "G1")).cautions[0]

    cells = anndata.read_h5ad(matrix_file("kang_cells.h5ad"))
    compare = partial(epb.compare, design="~ group_id", contrast=epb.Anova("group_id"), counts=True)
    assert "single cells" in compare(cells).cautions[0]
    manual = (ROOT / "docs" / "analysing.md").read_text(encoding="utf-8")
    code = re.search(r"test_anndata.py runs it -->\n```python\n(.*?)```", manual, re.DOTALL)[1]
    cells.obs = cells.obs.rename(columns={"sample_id": "library", "group_id": "condition"})
    cells.obs["donor"] = cells.obs["patient"].astype(str)
    exec(code, names := {"cells": cells, "epb": epb})
    assert_allclose(names["sums"].X.sum(), cells.X.sum())
    assert names["result"].df[0] == 1
    assert not any("single cells" in text for text in names["result"].cautions)


def test_a_damaged_file(cli, tmp_path):
    (tmp_path / "x.h5ad").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    assert "not a readable h5ad" in cli("compare x.h5ad --design ~g --anova g", code=2)[1]


@pytest.mark.filterwarnings("ignore")
def test_pseudobulk_raises_no_false_alarm(matrix_file, assert_no_false_alarm):
    counts, cells = epb.load_tables(matrix_file("kang_cells.h5ad"), annotate=False)
    for _, own in [(None, cells), *cells.groupby("cluster_id", observed=True)]:
        sums = counts[own.index].T.groupby(own["sample_id"], observed=True).sum().T
        assert_no_false_alarm(sums, own.groupby("sample_id", observed=True).first(), "~ group_id")


@pytest.mark.filterwarnings("ignore::epb.DataWarning")
def test_a_mask_marks_missing_values(data):
    gaps = np.random.default_rng(0).random(data.shape) < 0.05
    masked, plain = (
        epb.compare(anndata.AnnData(x, data.obs), **MODEL)
        for x in (np.ma.array(data.X, mask=gaps), np.where(gaps, np.nan, data.X))
    )
    assert_allclose(masked.pvalue, plain.pvalue)


def test_backed_and_lazy_sparse_values(data, tmp_path):
    class Lazy:
        """As a Dask array of sparse chunks is."""

        def compute(self):
            return data.layers["counts"]

    expected = epb.compare(data, **MODEL, counts=True, layer="counts").pvalue
    write(anndata.AnnData(data.layers["counts"].tocsc(), data.obs), tmp_path / "x.h5ad")
    backed = anndata.read_h5ad(tmp_path / "x.h5ad", backed="r")
    lazy = SimpleNamespace(
        X=Lazy(), obs=data.obs, var=data.var, layers={}, n_obs=12, shape=data.shape
    )
    for given in (backed, lazy):
        assert_allclose(epb.compare(given, **MODEL, counts=True).pvalue, expected)
    backed.file.close()


def test_a_file_with_a_sheet_of_its_own_or_another(data, cli, tmp_path):
    write(data, "x.h5ad")
    matrix, sheet = epb.load_tables("x.h5ad", layer="counts")
    expected = epb.compare(data[1:], **MODEL, counts=True, layer="counts").pvalue
    assert_allclose(epb.compare(matrix, sheet[1:], **MODEL, counts=True).pvalue, expected)
    sheet[:0:-1].drop(columns="sample").to_csv("sheet.csv")
    table, _ = cli(
        "compare x.h5ad --samples sheet.csv --design ~group+batch --contrast group b a "
        "--layer counts --counts --method limma"
    )
    assert_allclose(table.pvalue, expected, rtol=1e-6)
