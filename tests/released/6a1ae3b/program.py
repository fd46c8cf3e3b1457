"""A user's program, written against release 6a1ae3b. Never edit it to suit a later release.

It uses every name, argument, flag, config key and `_target_` of that release's reference, its
page on sweeps and its configs. Run under that release, it wrote values.json and stored/.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from epb.experiments.summary import read_replicates
from matplotlib.figure import Figure

import epb
from epb.cli import main

HERE = Path(__file__).parent.resolve()
STUDY = "epb-study -m prior=dirac,two_point df=4 n=200 replicates=3 chunk_size=2 n_jobs=1"
RATES = "python -m epb.experiments.rates prior=two_point n=[100,200] replicates=2 n_jobs=1"


def plain(value):
    if isinstance(value, pd.DataFrame):
        return {name: plain(value[name].tolist()) for name in value.columns}
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else "inf" if value == np.inf else value


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        shlex.split(command), env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def summaries():
    return epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 400, 4, null_share=0.8, rng=1)


def matrix_and_sheet():
    rng = np.random.default_rng(2)
    names = [f"s{i}" for i in range(8)]
    sheet = pd.DataFrame({"sample": names, "group": [*"aaabbbcc"], "age": rng.normal(50, 9, 8)})
    spread = np.sqrt(0.3 / rng.chisquare(6, (300, 1)))
    values = rng.uniform(6, 24, (300, 1)) + spread * rng.standard_normal((300, 8))
    values[:40, 3:6] += rng.choice([-1.5, 1.5], (40, 1))
    values[1, 0] = np.nan
    matrix = pd.DataFrame(values, pd.Index([f"g{i}" for i in range(300)], name="id"), names)
    return matrix.assign(peptides=rng.integers(1, 30, 300)), sheet


def of_result(result):
    arrays = ["pvalue", "log_pvalue", "adjusted_pvalue", "rejected", "estimate", "se", "df", "note"]
    others = ["n_rejected", "n_tested", "method", "alpha", "adjust"]
    return (
        {name: getattr(result, name)[:2] for name in arrays}
        | {name: getattr(result, name) for name in others}
        | {"interval": [end[:2] for end in result.confidence_interval(level=0.9)]}
        | {"frame": result.to_frame(level=0.8).head(1), "prior": type(result.prior).__name__}
        | {"types": [isinstance(result, epb.Result), all(type(c) is str for c in result.cautions)]}
    )


def analyses():
    data = summaries()
    z, s2 = data.z, data.s2
    oracle = epb.ScaledInvChi2(df=6, s2=1)
    return {
        "default": of_result(epb.analyze(z, s2, 4)),
        "positional": of_result(epb.analyze(z, s2, 4, "limma", 0.1, "storey")),
        "named": of_result(epb.analyze(z=z, s2=s2, df=4, method="ttest", alpha=0.2, adjust="bh")),
        "scaled": of_result(
            epb.analyze(z, s2, np.full(400, 4), oracle, scale=np.linspace(1, 2, 400))
        ),
        "adjusted": [epb.bh(p=[0.01, np.nan, 0.3]), epb.storey(p=[0.01, 0.02, 0.6])],
        "example": epb.compare(*epb.load_example(), "~ lineage", ("lineage", "T", "B")).n_rejected,
    }


def comparisons():
    matrix, sheet = matrix_and_sheet()
    levels = ("group", "b", "a")
    design = pd.get_dummies(sheet.set_index("sample")["group"], dtype=float)
    options = {"method": "limma", "alpha": 0.1, "adjust": "storey", "trend": True}
    results = {
        "named": epb.compare(
            matrix=matrix, samples=sheet, design="~ group + age", contrast=levels, **options
        ),
        "column": epb.compare(matrix, sheet, "~ group", levels, trend="peptides"),
        "covariate": epb.compare(matrix, sheet, "~ group", levels, trend=np.arange(300.0)),
        "log2": epb.compare(2**matrix, sheet, "~ group", "group[T.b]", log2=True),
        "assumed": epb.compare(matrix * 50, sheet, "~ group", levels, assume_log=True),
        "frame": epb.compare(matrix, None, design, pd.Series({"b": 1, "a": -1})),
        "array": epb.compare(matrix, sheet, design.to_numpy(), [-1, 1, 0]),
    }
    results |= epb.compare(matrix, sheet, "~ group + age", {"levels": levels, "slope": "age"})
    return {name: of_result(result) for name, result in results.items()}


def made_priors():
    s2 = summaries().s2
    return {
        "discrete": epb.DiscretePrior(support=[1, 10], weights=[3, 1]),
        "point_mass": epb.PointMass(s2=2),
        "inv_chi2": epb.ScaledInvChi2(df=6, s2=0.5, max_total_df=9),
        "infinite_df": epb.ScaledInvChi2(np.inf, 2),
        "limma": epb.fit_limma(s2=s2, df=4),
        "npmle": epb.fit_npmle(s2=s2, df=4, grid_size=100, lower_quantile=0.05, solver="newton"),
    }


def of_prior(prior):
    at = {"s2": [0.3, 4.0], "df": 4}
    return [
        isinstance(prior, epb.Prior),
        prior.pvalue(z=3, **at),
        prior.log_pvalue(z=300, **at),
        prior.critical_z(level=0.01, **at),
        prior.marginal_density(**at),
        prior.log_marginal_density(**at),
        prior.posterior_moment(**at),
        prior.posterior_moment(**at, order=-1),
        prior.sample(n=2, rng=0),
    ]


def priors():
    made = made_priors()
    found = {}
    for name, prior in made.items():
        epb.save_prior(prior=prior, path=f"{name}.json")
        found[name] = of_prior(epb.load_prior(path=f"{name}.json"))
    fit, limma, s2 = made["npmle"], made["limma"], summaries().s2
    return found | {
        "fit": [isinstance(fit, epb.NPMLEPrior), fit.grid[[0, -1]], fit.log_likelihood],
        "evidence": [fit.converged, fit.certificate < 1e-6],
        "conic": epb.fit_npmle(s2, 4, grid_size=40, solver="clarabel").converged,
        "atoms": [epb.PointMass().support, epb.DiscretePrior([1, 2]).weights],
        "parameters": [limma.df, limma.s2, limma.max_total_df],
    }


def errors():
    bases = {"InputError": ValueError, "ConvergenceError": RuntimeError, "EpbWarning": Warning}
    bases |= dict.fromkeys(["DataWarning", "GridWarning", "GuaranteeWarning"], epb.EpbWarning)
    return {name: issubclass(getattr(epb, name), base) for name, base in bases.items()}


def plots():
    matrix, sheet = matrix_and_sheet()
    result = epb.compare(matrix, sheet, "~ group", ("group", "b", "a"), trend=True)
    returned = []
    for draw in (epb.plots.variance_histogram, epb.plots.priors, epb.plots.rejection_regions):
        ax = Figure().subplots()
        returned.append(draw(results=[result], ax=ax) is ax and ax.has_data())
    for draw in (epb.plots.volcano, epb.plots.trend):
        ax = Figure().subplots()
        returned.append(draw(result=result, ax=ax) is ax and ax.has_data())
    strata = epb.plots.pvalue_strata(results=result, axes=Figure().subplots(1, 3))
    return {"returned": returned, "strata": strata.shape}


def simulation_and_theory():
    simulate, theory, prior = epb.simulate, epb.theory, epb.DiscretePrior([1, 10])
    signal = simulate.GaussianSignal(mean=1, variance=2, relative_variance=9)
    options = {"prior": prior, "n": 200, "df": 6, "signal": signal, "null_share": 0.7, "rng": 3}
    samples = [
        simulate.hierarchical(**options),
        simulate.adversarial(**options),
        simulate.compound(mu=[0, 1], sigma2=[1, 2], df=3, rng=4),
    ]
    scores = simulate.error_metrics(
        sample=samples[0], result=epb.analyze(samples[0].z, samples[0].s2, 6)
    )
    limit = theory.limiting_power(prior=prior, df=4, signal=signal, null_share=0.8, alpha=0.1)
    return {
        "samples": [
            [s.z[0], s.s2[0], s.df, s.mu[1], s.sigma2[0], s.is_null.sum()] for s in samples
        ],
        "types": [isinstance(samples[0], simulate.Sample), isinstance(scores, simulate.Metrics)],
        "orderings": [
            ordering(np.arange(9.0), 2, np.random.default_rng(0))
            for ordering in (simulate.RandomOrdering(), simulate.AdversarialOrdering())
        ],
        "metrics": [scores.fdr, scores.power, scores.fndr, scores.min_svar_fp],
        "limit": [isinstance(limit, theory.Limit), limit.threshold, limit.power, limit.fndr],
        "theory": [
            theory.tweedie_pvalue(prior=prior, z=2, s2=1, df=4),
            theory.compound_pvalue(z=2, s2=1, df=4, sigma2=[1, 2, 3]),
            theory.rejection_probability(prior=prior, level=0.01, df=4, sigma2=10),
            theory.hellinger(first=prior, second=epb.PointMass(), df=4),
        ],
    }


def commands():
    matrix, sheet = matrix_and_sheet()
    matrix.to_csv("matrix.csv")
    sheet.to_csv("sheet.csv", index=False)
    pd.get_dummies(sheet.set_index("sample")["group"], dtype=int).to_csv("design.csv")
    data = summaries()
    table = pd.DataFrame({"ключ": range(400), "d": data.z, "e": data.s2**0.5, "v": data.s2, "k": 4})
    table.to_csv("table.csv", sep=";", decimal=",", encoding="cp1251", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        (2**matrix).add_prefix("iBAQ ").to_excel(book, sheet_name="values")
        sheet.rename(columns={"sample": "tube"}).to_excel(book, sheet_name="tubes")
        table.to_excel(book, sheet_name="table", index=False)
    by_sheet = "compare matrix.csv --samples sheet.csv --design '~ group + age'"
    runs = {
        "a.csv": "analyze table.csv --encoding cp1251 --decimal , --id ключ --estimate d --se e "
        "--df-column k --method limma --alpha 0.1 --adjust storey --level 0.9 --output",
        "b.tsv": "analyze book.xlsx --worksheet table --estimate d --variance v --df 4 -o",
        "c.txt": f"{by_sheet} --contrast group b a --coef age --vector=0,-1,1,0 --trend -o",
        "d.csv.gz": f"{by_sheet} --contrast group b a --trend peptides --method ttest -o",
        "e.tsv.gz": "compare matrix.csv --design-matrix design.csv --vector=-1,1,0 --assume-log "
        "--id id --encoding utf-8 --decimal . --report report.html -o",
        "f.xlsx": "compare book.xlsx --worksheet values --samples book.xlsx --samples-worksheet "
        "tubes --sample-column tube --columns 'iBAQ {}' --design '~ group' --contrast group b a "
        "--log2 -o",
        "g.parquet": "example --write demo -o",
        "h.txt.gz": "analyze a.csv -o",
    }
    found = {}
    for name, command in runs.items():
        assert main(shlex.split(f"{command} {name}")) == 0
        if name.endswith((".xlsx", ".parquet")):
            written = (pd.read_excel if name.endswith(".xlsx") else pd.read_parquet)(name)
        else:
            written = pd.read_csv(name, sep="," if ".csv" in name else "\t")
        found[name] = [list(written), written.iloc[[1, -1]], written["rejected"].sum()]
    return found | {
        "files": [Path(name).is_file() for name in ("report.html", "demo/matrix.csv")],
        "help": "--design" in shell("epb compare --help"),
        "piped": shell("epb analyze a.csv").splitlines()[0],
        "bad input": main(["analyze", "absent.csv"]),
    }


def of_folder(out):
    """The summary without the runs' names, which hold a hash of the code."""
    table = pd.read_csv(Path(out) / "summary.csv")
    means = table.select_dtypes("number").mean().to_dict()
    return [list(table), len(table), table.drop(columns="run").iloc[[0, -1]], means]


def sweeps():
    shell(
        "epb-study -m prior=dirac,inv_chi2,two_point,ladder signal=all ordering=all methods=all "
        "df=3 n=150 null_share=0.8 alpha=0.2 lower_quantile=[0,0.1] replicates=2 seed=5 n_jobs=1 "
        "chunk_size=1 out=all"
    )
    replicates = read_replicates(out="all")
    return {"all": of_folder("all"), "replicates": [list(replicates), len(replicates)]}


def presets():
    slurm = shell("epb-study cluster=slurm hydra.launcher.partition=short --cfg hydra")
    few = "df=2 n=100 replicates=2 n_jobs=1 signal=[normal,dirac] ordering=adversarial"
    shell(f"epb-study sweep=paper {few} methods=[ttest,limma,oracle_storey] out=paper")
    shell("epb-study sweep=guarantee n=100 df=2 replicates=2 n_jobs=1 out=guarantee")
    return {
        "slurm": ["SlurmLauncher" in slurm, "partition: short" in slurm],
        "paper": of_folder("paper"),
        "guarantee": of_folder("guarantee"),
    }


def own_classes():
    files = {
        "mine.py": "import epb\n"
        "class Pair(epb.DiscretePrior):\n"
        "    def __init__(self, top): super().__init__([1, top])\n"
        "class Laplace:\n"
        "    def __call__(self, sigma2, rng): return rng.laplace(0, 3, sigma2.size)\n"
        "class Pooled:\n"
        "    def __call__(self, v): return epb.ScaledInvChi2(v.df, v.s2.mean())\n",
        "conf/prior/pair.yaml": "{name: pair, _target_: mine.Pair, top: 3}",
        "conf/signal/laplace.yaml": "{laplace: {_target_: mine.Laplace}}",
        "conf/methods/pooled.yaml": "{pooled: {_target_: mine.Pooled, adjust: storey}}",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    shell(
        "epb-study --config-dir conf prior=pair prior.top=5 signal=laplace ordering=random "
        "methods=[npmle,oracle,pooled] methods.npmle.grid_size=50 lower_quantile=0.01 n=200 "
        "replicates=2 n_jobs=1 out=mine"
    )
    return {"mine": of_folder("mine")}


def rates():
    shell(
        "python -m epb.experiments.rates prior=ladder signal=normal setting=compound n=[100,300] "
        "df=6 null_share=0.8 alpha=0.2 zeta=0.8 replicates=3 min_replicates=2 units=300 seed=2 "
        "n_jobs=1 out=study"
    )
    return {"rates": of_folder("study/rates")}


PARTS = [
    analyses,
    comparisons,
    priors,
    errors,
    plots,
    simulation_and_theory,
    commands,
    sweeps,
    presets,
    own_classes,
    rates,
]


def observe(part):
    """What a part gives, in the working directory."""
    with warnings.catch_warnings(action="ignore", category=epb.EpbWarning):
        return plain(part())


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    values = [f'"{part.__name__}": {json.dumps(observe(part))}' for part in PARTS]
    (HERE / "values.json").write_text("{\n" + ",\n".join(values) + "\n}\n")
    for kind, saved in made_priors().items():
        epb.save_prior(saved, HERE / "stored" / "priors" / f"{kind}.json")
    shell(f"{STUDY} out=stored")
    shell(f"{RATES} out=stored")
    shutil.copytree(
        "stored", HERE / "stored" / "study", ignore=shutil.ignore_patterns("logs", ".*")
    )
