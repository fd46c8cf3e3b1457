"""A user's program, written against release 9ce57fa. Never edit it to suit a later release.

It uses every name, argument, flag, config key and `_target_` that this release added to 6a1ae3b.
Run under that release, with the real data in EPB_DATA_DIR, it wrote values.json and stored/.
"""

import json
import os
import runpy
import shlex
import shutil
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import epb
from epb.cli import main

HERE = Path(__file__).parent.resolve()
first = SimpleNamespace(**runpy.run_path(str(HERE.parent / "6a1ae3b" / "program.py")))
observe, plain, of_prior = first.observe, first.plain, first.of_prior
LEVELS = ("group", "b", "a")
STUDY = "epb-study prior=heavy_tail df=4 n=200 methods=[npmle,guarded] replicates=2 n_jobs=1"
SPLITS = (
    "python -m epb.experiments.extras.replicates comparisons=[yeast,snf2] sizes=2 replicates=2 "
    "shifted_share=0.1 relative_variance=9 alpha=0.1 seed=3 n_jobs=1"
)


def of_result(result):
    return first.of_result(result) | {"inflation": result.inflation}


def read_counts():
    matrix, sheet = first.matrix_and_sheet()
    means = 2 ** (matrix.drop(columns="peptides").fillna(9) / 2 - 2)
    counts = np.random.default_rng(3).poisson(means)
    return pd.DataFrame(counts, matrix.index, means.columns), sheet


def analyses():
    data = first.summaries()
    fit = partial(epb.fit_npmle, lower_quantile=0.05)
    results = {
        "se": epb.analyze(data.z, se=data.s2**0.5, df=4, method="guarded"),
        "function": epb.analyze(data.z, data.s2, 4, fit, threshold=0.5),
        "empirical": epb.analyze(1.5 * data.z, data.s2, 4, null="empirical"),
    }
    return {name: of_result(result) for name, result in results.items()}


def comparisons():
    matrix, sheet = first.matrix_and_sheet()
    sheet = sheet.assign(quality=np.linspace(0.5, 2, 8))
    compare = partial(epb.compare, matrix.assign(symbol="x"), sheet)
    each_value = np.random.default_rng(4).uniform(0.5, 2, (300, 8))
    results = {
        "guarded": compare("~ group", LEVELS, method="guarded", null="empirical", threshold=0.2),
        "anova": compare("~ group + age", epb.Anova(term="group")),
        "mean": compare("~ group", ("group", "(b + c)/2", "a"), min_observed=2),
        "median": compare("~ group", LEVELS, normalize="median", layer=None),
        "quantile": compare("~ group", LEVELS, normalize="quantile"),
        "column": compare("~ group", LEVELS, weights="quality"),
        "vector": compare("~ group", LEVELS, weights=np.arange(1.0, 9)),
        "matrix": compare("~ group", LEVELS, weights=each_value),
        "curve": compare("~ group + ns(age, 2)", LEVELS),
        "functions": compare("~ factor(group) + I(age^2) + ifelse(age > 50, log(age), 0)", LEVELS),
        "relevel": compare("~ relevel(group, ref='c') + scale(age)", LEVELS),
        "counts": epb.compare(*read_counts(), "~ group", LEVELS, counts=True),
    }
    epb.write_report(results={"one": results["mean"]}, path="report.html", level=0.9)
    drawn = [epb.plots.volcano, epb.plots.ma, epb.plots.trend]
    return {name: of_result(result) for name, result in results.items()} | {
        "annotated": results["mean"].to_frame(annotate=True).head(2),
        "report": Path("report.html").is_file(),
        "plots": [plot(result=results["mean"], ax=None).has_data() for plot in drawn],
    }


def commands():
    matrix, sheet = first.matrix_and_sheet()
    sheet.assign(quality=np.linspace(0.5, 2, 8)).to_csv("sheet.csv", index=False)
    matrix.assign(symbol="x").to_csv("matrix.csv", na_rep="n.d.")
    read_counts()[0].to_csv("counts.csv")
    values = matrix.drop(columns="peptides")
    values.melt(ignore_index=False, var_name="run", value_name="area").to_csv("long.csv")
    (values.fillna(1) / 10).to_csv("weights.csv")
    marks = {"Reverse": 2, "Potential contaminant": 3, "Only identified by site": 4}
    marks = {name: np.where(np.arange(300) == row, "+", "") for name, row in marks.items()}
    (2**values).add_prefix("LFQ intensity ").assign(**marks).to_csv("groups.txt", sep="\t")
    data = first.summaries()
    stacked = {"id": np.arange(400) % 200, "pair": np.repeat(["x", "y"], 200)}
    pd.DataFrame(stacked | {"estimate": data.z, "s2": data.s2}).to_csv("two.csv", index=False)
    model = "--samples sheet.csv --design '~ group' --contrast group b a"
    runs = [
        f"compare matrix.csv {model} --anova group --missing n.d. --weights quality --annotate",
        f"compare matrix.csv {model} --missing n.d. --weights weights.csv --annotate symbol",
        f"compare counts.csv {model} --counts --method guarded --null empirical --threshold 0.1",
        f"compare long.csv {model} --values area --normalize quantile --min-observed 3",
        f"compare groups.txt {model} --log2 --keep-contaminants --drop-site-only "
        "--normalize median",
        "analyze two.csv --df 4 --contrast-column pair",
        "example --trend",
    ]
    found = {}
    for number, command in enumerate(runs):
        assert main(shlex.split(f"{command} -o out.csv")) == 0
        written = pd.read_csv("out.csv")
        found[str(number)] = [len(written), written.iloc[[5, -1]], written["rejected"].sum()]
    return found


def sweeps():
    first.shell("epb-study sweep=guard n=100 df=4 null_share=0.9 replicates=2 n_jobs=1 out=guard")
    Path("guard/summary.csv").unlink()
    first.shell("epb-study --redraw guard")
    return {"guard": first.of_folder("guard")}


def made_priors():
    data = first.summaries()
    return {"guarded": epb.analyze(data.z, data.s2, 4, "guarded").prior}


PARTS = [analyses, comparisons, commands, sweeps]

if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    values = [f'"{part.__name__}": {json.dumps(observe(part))}' for part in PARTS]
    priors = {kind: of_prior(prior) for kind, prior in made_priors().items()}
    values.append(f'"priors": {json.dumps(plain(priors))}')
    (HERE / "values.json").write_text("{\n" + ",\n".join(values) + "\n}\n")
    for kind, saved in made_priors().items():
        epb.save_prior(saved, HERE / "stored" / "priors" / f"{kind}.json")
    first.shell(f"{STUDY} out=stored")
    first.shell(f"{SPLITS} out=stored")
    left_out = shutil.ignore_patterns("logs", ".*", "*.png", "*.pdf")
    shutil.copytree("stored", HERE / "stored" / "study", ignore=left_out)
