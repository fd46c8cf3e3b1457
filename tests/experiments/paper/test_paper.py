"""`make figures`, and the claims."""

import hashlib
import platform
import shutil
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkout import FIGURES
from epb.experiments.engine.drawing import draw_curves
from epb.experiments.paper.claims import subgroups
from epb.experiments.paper.claims import theory as theory_module
from epb.experiments.paper.claims.data import data_claims
from epb.experiments.paper.claims.study import study_claims
from epb.experiments.paper.claims.verdicts import Estimates, judge, printed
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


def test_swapping_two_methods_breaks_many_claims():
    summary, differences = (
        pd.read_csv(FIGURES / f"{n}.csv") for n in ("summary", "support_differences")
    )
    swapped = summary.replace({"method": {"ttest": "oracle", "oracle": "ttest"}})
    assert sum(claim.unexplained for claim in study_claims(swapped, differences)) > 10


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


@pytest.mark.parametrize(
    ("kind", "bound", "right", "wrong"),
    [
        ("near", 0.2, 0.2, 0.21),
        ("reported", "0.46", 0.46, 0.48),
        ("at_most", 0.1, 0.09, 0.11),
        ("at_least", 0.1, 0.11, 0.09),
        ("above", 0.1, 0.11, 0.1),
        ("below", 0.1, 0.09, 0.1),
        ("somewhere_above", 0.1, 0.11, 0.1),
    ],
)
def test_each_kind_of_simulated_claim_can_fail(kind, bound, right, wrong):
    def verdict(*values):
        estimates = Estimates(pd.Series(values, dtype=float), pd.Series([0.001] * len(values)))
        return judge("", "", getattr(estimates, kind)(bound)).verdict

    assert [verdict(right), verdict(wrong), verdict(np.nan)] == ["agrees", "differs", "differs"]


def test_a_value_on_the_wrong_side_is_no_bare_agreement():
    check = Estimates(pd.Series([0.0049]), pd.Series([0.0001])).at_least(0.005)
    assert judge("", "", check).verdict == "agrees within Monte Carlo error"


def as_dataset(z, s2, df, methods=("npmle", "limma", "ttest")):
    with warnings.catch_warnings(action="ignore", category=epb.EpbWarning):
        results = [epb.analyze(z, s2, df, method) for method in methods]
    named = dict(zip(("npmle", "limma", "ttest"), results, strict=True))
    return SimpleNamespace(available=True, df=df, results=named)


def test_every_claim_on_the_data_fails_on_some_wrong_input():
    rng = np.random.default_rng(0)

    def noise(prior, n, df, **options):
        data = epb.simulate.hierarchical(prior, n, df, null_share=1, rng=rng)
        return as_dataset(data.z, data.s2, df, **options)

    misfit = partial(epb.fit_npmle, lower_quantile=0.6)
    strong = epb.simulate.hierarchical(epb.PointMass(1), 3000, 2, rng=rng)
    wrong = [
        noise(epb.ScaledInvChi2(6, 1), 3000, 4),
        noise(epb.DiscretePrior([0.002, 0.03]), 3000, 40, methods=(misfit, "limma", "limma")),
        noise(epb.ScaledInvChi2(6, 1), 3000, 4, methods=(misfit, "limma", epb.PointMass(1))),
        noise(epb.DiscretePrior([0.001, 0.03]), 3000, 40),
        as_dataset(strong.z, strong.s2, 2),
    ]
    failed = set()
    for dataset in wrong:
        claims = data_claims(dict.fromkeys(["methylation", "ibrutinib", "proteomics"], dataset))
        failed |= {(claim.where, claim.statement) for claim in claims if claim.unexplained}
        if dataset is wrong[0]:
            assert sum("BH's p-value threshold" in statement for _, statement in failed) == 3
    assert {(claim.where, claim.statement) for claim in claims} - failed == set()


def test_the_threshold_is_the_largest_rejected_pvalue(paper_file):
    table = pd.read_csv(paper_file("microarray_ibrutinib.csv")).query("residual_dof == 11")
    result = epb.analyze(table.mu_hat, se=table.se_hat, df=11, method="ttest")
    assert epb.plots.numbers.discovery_threshold(result) == pytest.approx(7.0e-6, abs=5e-8)


def test_the_claims_on_theory_and_subgroups_can_fail(monkeypatch):
    monkeypatch.setattr(theory_module, "_DRAWS", 1000)
    monkeypatch.setattr(epb.theory, "rejection_probability", lambda *_: 0.03)
    assert all(claim.verdict == "differs" for claim in theory_module.theory_claims(1))
    gains = pd.DataFrame({"sigma2": [1, 10], "df": 4, "npmle": [-0.1, 0.1], "oracle": 0.0})
    monkeypatch.setattr(subgroups, "_gains", lambda *_: gains.set_index(["sigma2", "df"]))
    claims = subgroups.subgroup_claims([SimpleNamespace(prior_name="two_point")])
    assert [claim.unexplained for claim in claims] == [True, True]


def test_curves_are_drawn_at_the_true_df():
    rows = pd.read_csv(FIGURES / "figure5.csv").query("prior == 'dirac'")
    draw_curves(ax := Figure().subplots(), rows, "df", "power", "method", STYLES)
    assert [list(line.get_xdata()) for line in ax.lines] == [list(range(6))] * 5
