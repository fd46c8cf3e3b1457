"""`make figures`: the paper's figures and tables."""

import hashlib
import platform
import shutil

import numpy as np
import pandas as pd
from checkout import FIGURES
from epb.experiments.engine.drawing import draw_curves
from epb.experiments.paper.simulations import power_sensitivity
from epb.experiments.paper.targets import EXTRAS
from matplotlib.figure import Figure

import epb
from epb.plots.style import STYLES

PAPER = "python -m epb.experiments.paper n_jobs=1"


def test_the_methylation_path_on_a_synthetic_file_of_its_size(server, shell, tmp_path):
    folder, url, requests, _ = server
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(4, 0.04), 439_918, 4, null_share=0.99, rng=0)
    table = pd.DataFrame({"limma_pvalue": 1, "mu_hat": data.z, "sigma_hat": np.sqrt(data.s2)})
    content = table.round(6).to_csv(index_label="probe").encode()
    (folder / "methylation").mkdir()
    (folder / "methylation" / "methylation_naive_vs_act.csv").write_bytes(content)
    checksum = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
    shutil.copytree(FIGURES, tmp_path / "figures")

    done = shell(
        f"{PAPER} targets=[figure1,figure2,discoveries,verify] data.url={url} "
        f"data.sets.methylation.checksum=git-blob:{checksum} data.sets.methylation.title=Synthetic",
        tmp_path,
        code=1,
        EPB_OFFLINE="0",
        EPB_DATA_DIR="",
        no_proxy="127.0.0.1",
    )
    assert "/methylation/methylation_naive_vs_act.csv" in requests
    assert "UNEXPLAINED: §1.3, Discoveries, NPMLE. Paper: 969" in done.stderr
    assert "§1.3, Units" not in done.stderr
    for name in ("figure1.pdf", "figure1.png", "figure2.pdf", "figure2.png"):
        assert (tmp_path / "figures" / name).stat().st_size > 10_000
    drawn = pd.read_csv(tmp_path / "figures" / "figure1.csv").query("panel == 'c'")
    assert drawn["count"].sum() == 439_918
    assert drawn.series.nunique() == 1 + 6
    (row,) = pd.read_csv(tmp_path / "figures" / "discoveries.csv").itertuples()
    assert abs(row.prior_df - 4) < 0.1


def test_a_preview_makes_everything_and_a_second_run_nothing(shell, tmp_path, paper_file):
    data = tmp_path / "given"
    data.mkdir()
    for name in ("microarray_ibrutinib.csv", "molecular_oncology_proteomics.csv"):
        shutil.copy(paper_file(name), data)
    command = f"{PAPER} targets=paper out=preview replicates=2"
    first = shell(command, tmp_path, EPB_DATA_DIR=str(data)).stderr
    assert "Not made: figure1, figure2" in first
    assert f"methylation/methylation_naive_vs_act.csv\n  and save it as {data}" in first
    files = sorted((tmp_path / "preview").iterdir())
    assert {f.name for f in files} == {
        f.name
        for f in FIGURES.iterdir()
        if not f.stem.startswith(("figure1", "figure2", "peers", *EXTRAS))
    }
    assert "PREVIEW" in (tmp_path / "preview" / "REPRODUCTION.md").read_text(encoding="utf-8")

    removed = tmp_path / "preview" / "figure4.pdf"
    content = removed.read_bytes()
    removed.unlink()
    # Another processor's kernels change the last digits of a fit, which a PDF must not show.
    other = {"OPENBLAS_CORETYPE": "Sandybridge"} if platform.machine() == "x86_64" else {}
    second = shell(f"{command} strict=1", tmp_path, code=1, EPB_DATA_DIR=str(data), **other).stderr
    assert [line.partition(":")[0] for line in second.splitlines() if "wrote" in line] == [
        "figure4"
    ]
    assert "rep/s" not in second
    assert removed.read_bytes() == content


def test_the_committed_study_is_complete():
    summary = pd.read_csv(FIGURES / "summary.csv")
    assert summary.groupby(["prior", "df", "ordering", "signal"]).size().tolist() == [7] * 108
    assert (summary.replicates == 3000).all()


def test_table_s1_takes_its_rows_from_the_results():
    summary = pd.read_csv(FIGURES / "summary.csv").assign(power=0.5)
    assert power_sensitivity(summary)[1]["Over 0.005"].tolist() == ["no", "no"]
    for df, power in [(8, 0.506), (16, 0.504)]:
        summary.loc[
            summary.eval(f"prior == 'dirac' and df == {df} and lower_quantile == 0"), "power"
        ] = power
    assert power_sensitivity(summary)[0][["df", "passes_rule"]].to_numpy().tolist() == [
        [8, True],
        [32, False],
        [64, False],
    ]


def test_curves_are_drawn_at_the_true_df():
    rows = pd.read_csv(FIGURES / "figure5.csv").query("prior == 'dirac'")
    draw_curves(ax := Figure().subplots(), rows, "df", "power", "method", STYLES)
    assert [list(line.get_xdata()) for line in ax.lines] == [list(range(6))] * 5
