"""`make figures`, `make extras` and `make verify`."""

import hashlib
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from epb.experiments.paper.claims.study import study_claims
from epb.experiments.paper.claims.verdicts import Estimates, printed
from epb.experiments.paper.datasets import Dataset
from epb.experiments.paper.simulations import power_sensitivity

import epb

FIGURES = Path(__file__).parent.parent / "figures"
PAPER = "python -m epb.experiments.paper n_jobs=1"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a folder on loopback. Gives the folder, its URL and the requests made."""
    folder, requests = tmp_path / "served", []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield folder, f"http://127.0.0.1:{httpd.server_port}", requests
        httpd.shutdown()


def test_downloads_are_verified_and_cached(server, tmp_path, monkeypatch):
    folder, url, requests = server
    monkeypatch.delenv("EPB_DATA_DIR", raising=False)
    cache = tmp_path / "cache"
    # What `git hash-object` gives for this content.
    blob = "git-blob:ce013625030ba8dba906f756967f9e9ca394464a"

    def dataset(checksum=blob):
        return Dataset("", "a.csv", checksum, "", 4, 0.05, str(cache), url)

    monkeypatch.setenv("EPB_OFFLINE", "1")
    assert "EPB_OFFLINE" in dataset().location
    assert not requests
    monkeypatch.setenv("EPB_OFFLINE", "0")
    assert "download failed" in dataset().location
    (folder / "a.csv").write_bytes(b"hallo\n")
    with pytest.raises(epb.InputError, match="checksum"):
        _ = dataset().location
    assert not list(cache.iterdir())
    (folder / "a.csv").write_bytes(b"hello\n")
    assert dataset().location == dataset().location == cache / "a.csv"
    assert len(requests) == 3
    with pytest.raises(epb.InputError, match="checksum"):
        _ = dataset("sha256:00").location


def test_the_methylation_path_on_a_synthetic_file_of_its_size(server, shell, tmp_path):
    folder, url, requests = server
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(4, 0.04), 439_918, 4, null_share=0.99, rng=0)
    table = pd.DataFrame({"limma_pvalue": 1, "mu_hat": data.z, "sigma_hat": np.sqrt(data.s2)})
    content = table.round(6).to_csv(index_label="probe").encode()
    (folder / "methylation").mkdir()
    (folder / "methylation" / "methylation_naive_vs_act.csv").write_bytes(content)
    checksum = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
    shutil.copytree(FIGURES, tmp_path / "figures", ignore=shutil.ignore_patterns("*.png", "*.pdf"))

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
    command = f"{PAPER} targets=[paper,extras] out=preview replicates=2"
    first = shell(command, tmp_path, EPB_DATA_DIR=str(data)).stderr
    assert "Not made: figure1, figure2" in first
    assert f"methylation/methylation_naive_vs_act.csv\n  and save it as {data}" in first
    files = sorted((tmp_path / "preview").iterdir())
    assert {f.name for f in files} == {
        f.name for f in FIGURES.iterdir() if f.stem not in ("figure1", "figure2")
    }
    assert "PREVIEW" in (tmp_path / "preview" / "REPRODUCTION.md").read_text(encoding="utf-8")

    removed = tmp_path / "preview" / "figure4.pdf"
    content = removed.read_bytes()
    removed.unlink()
    second = shell(f"{command} strict=1", tmp_path, code=1, EPB_DATA_DIR=str(data)).stderr
    assert [line.partition(":")[0] for line in second.splitlines() if "wrote" in line] == [
        "figure4"
    ]
    assert "rep/s" not in second
    assert removed.read_bytes() == content


def test_verify_passes_on_the_committed_study_and_can_fail(shell, tmp_path):
    shutil.copytree(FIGURES, tmp_path / "figures")
    assert "Explained: §4.2" in shell(f"{PAPER} targets=verify", tmp_path, EPB_DATA_DIR="").stderr
    summary = pd.read_csv(FIGURES / "summary.csv")
    summary.loc[summary.eval("method == 'limma' and prior == 'two_point' and df == 4"), "fdr"] = 0.1
    summary.to_csv(tmp_path / "figures" / "summary.csv", index=False)
    done = shell(f"{PAPER} targets=verify", tmp_path, code=1, EPB_DATA_DIR="")
    assert "UNEXPLAINED: §7, Figure 5, Two-point prior, ν = 4" in done.stderr


def test_the_committed_study_is_complete():
    summary = pd.read_csv(FIGURES / "summary.csv")
    assert summary.groupby(["prior", "df", "ordering", "signal"]).size().tolist() == [7] * 108
    assert (summary.replicates == 3000).all()


def test_swapping_two_methods_breaks_many_claims():
    summary, differences = (
        pd.read_csv(FIGURES / f"{n}.csv") for n in ("summary", "support_differences")
    )
    swapped = summary.replace({"method": {"ttest": "oracle", "oracle": "ttest"}})
    assert sum(claim.unexplained for claim in study_claims(swapped, differences)) > 10


def test_table_s1_takes_its_rows_from_the_results():
    summary = pd.read_csv(FIGURES / "summary.csv").assign(power=0.5)
    assert power_sensitivity(summary)[0].empty
    for df, power in [(8, 0.506), (16, 0.504)]:
        summary.loc[
            summary.eval(f"prior == 'dirac' and df == {df} and lower_quantile == 0"), "power"
        ] = power
    assert power_sensitivity(summary)[0][["prior", "df"]].to_numpy().tolist() == [["dirac", 8]]


def test_tolerances_come_from_rounding_and_monte_carlo_error():
    assert [printed("0.007", x).holds for x in (0.0074, 0.0076)] == [True, False]
    assert [printed("0.7e-4", x).holds for x in (0.74e-4, 0.76e-4)] == [True, False]
    assert [printed("6,763", x).holds for x in (6763, 6764)] == [True, False]

    def estimates(*values):
        return Estimates(pd.Series(values), pd.Series(0.001, index=range(len(values))))

    assert [estimates(x).at_most(0.1).holds for x in (0.103, 0.104)] == [True, False]
    assert [estimates(x).above(0.1).holds for x in (0.103, 0.104)] == [False, True]
    assert [estimates(x).reported("0.46").holds for x in (0.469, 0.470)] == [True, False]
    assert estimates(0.103).at_most(0.1).ours.endswith("worst 3.0 SE off")
    assert not estimates(0.2, 0.09).above(0.1).holds
    assert not estimates(0.05, np.nan).at_most(0.1).holds
