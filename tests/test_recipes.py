"""Each block of docs/recipes.md, run on files whose answer is known."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
NAMES = [f"s{i:02d}" for i in range(12)]
TREATED = np.arange(12) % 2


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sheet = {"sample": NAMES, "group": np.where(TREATED, "treated", "control")}
    pd.DataFrame(sheet | {"cell_type": [*"BBBBBBTTTTTT"]}).to_csv("samples.csv", index=False)
    rng = np.random.default_rng(0)
    means = rng.lognormal(5, 0.7, (600, 1)) * np.ones(12)
    means[:5] *= TREATED
    values = rng.poisson(rng.gamma(20, means / 20))
    return pd.DataFrame(values, [f"g{i}" for i in range(600)], NAMES)


def run(*starts, **names):
    for block in [BLOCKS[0], *(next(b for b in BLOCKS if b.startswith(s)) for s in starts)]:
        exec(block, names)
    return names


def test_count_files_and_the_ranked_list(counts):
    for name, own in counts.items():
        Path(name).mkdir()
        own.to_csv(f"{name}.txt", sep="\t", header=False)
        star = pd.concat([pd.Series({"N_unmapped": 99}), own]).to_frame().assign(a=0, b=0)
        star.to_csv(f"{name}ReadsPerGene.out.tab", sep="\t", header=False)
        lengths = pd.DataFrame({"length": 900, "effective": 700}, counts.index)
        lengths.assign(TPM=1, NumReads=own).to_csv(f"{name}/quant.sf", sep="\t")
        lengths.assign(est_counts=own, tpm=1).to_csv(f"{name}/abundance.tsv", sep="\t")
    names = run("def gather", "scores")
    assert_array_equal(names["matrix"], counts)
    tools = re.findall(r"^\| \w+ \| `(.*?)` \| (\d) \| (\d)", PAGE, re.MULTILINE)
    assert len(tools) == 4
    for file, lines, column in tools:
        assert_array_equal(names["gather"](file, int(lines), int(column))[-600:], counts)
    ranked = pd.read_csv("genes.rnk", sep="\t", header=None, index_col=0)
    assert sorted(ranked.index[:5]) == list(counts.index[:5])


def test_lanes_and_cell_types(counts):
    halves = (counts // 2).add_suffix("_L001"), (counts - counts // 2).add_suffix("_L002")
    pd.concat(halves, axis=1).to_csv("lanes.csv")
    names = run("lanes", "results")
    assert_array_equal(names["matrix"], counts)
    assert names["table"].groupby(level=0).df.max().to_dict() == {"B": 4, "T": 4}


def test_tpm_keeps_the_genes_that_are_off_in_one_group(counts):
    (1e6 * counts / counts.sum()).to_csv("tpm.csv")
    assert run("tpm")["result"].rejected[:5].all()


def test_beta_and_ct_values(counts):
    pd.DataFrame([[0.5] * 12, [0.8] * 12, [0] * 12], columns=NAMES).to_csv("beta.csv")
    assert_allclose(run("beta")["matrix"]["s00"], [0, 2, -np.log2(999)], atol=1e-12)
    rows = {"ACTB": [18] * 12, "GAPDH": [20] * 12, "up": 25 - TREATED, "off": ["Undetermined"] * 12}
    pd.DataFrame(rows, NAMES).T.to_csv("ct.csv")
    assert_array_equal(run("ct")["matrix"][["s00", "s01"]], [[-6, -5], [np.nan] * 2])
