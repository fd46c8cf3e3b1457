"""A user's program, written against release 44a9ba4. Never edit it to suit a later release.

It uses every name, argument, flag and config key that this release added to 9ce57fa; there was no
new `_target_`. Its repeated measures are balanced, and its decorrelation erases no effect.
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
DEPENDENT = "python -m epb.experiments.paper targets=[decorrelation,repeated] replicates=2 n_jobs=1"
# Of the runs that this command stores, these are kept, with their rows of its tables.
KEPT = {
    "decorrelation": ["yeast-3-3-1", "simulated-8-3-2", "sex-10-10-1", "ups1-3-3-1"],
    "repeated": ["simulated-trend-between-6-0", "dendritic-counts-within-3-0.25"],
}


def of_result(result):
    is_text = all(type(remark) is str for remark in result.remarks)
    return first.of_result(result) | {"inflation": result.inflation, "remarks": is_text}


def study(hidden=0.0, shared=0.0):
    """Two groups of three subjects at two times. A hidden factor, or subjects, may matter."""
    rng, subject = np.random.default_rng(5), np.arange(12) // 2
    sheet = pd.DataFrame({"group": [*"aaaaaabbbbbb"], "time": [*"xy" * 6], "subject": subject})
    sheet = sheet.assign(mouse=subject % 3).rename(index="s{}".format).rename_axis("sample")
    values = rng.standard_normal((400, 12)) + shared * rng.standard_normal((400, 6))[:, subject]
    values += hidden * np.outer(rng.standard_normal(400), rng.standard_normal(12))
    values[:30, 6:] += rng.choice([-4, 4], (30, 1))
    values[20:50, 1::2] += rng.choice([-3, 3], (30, 1))
    values = rng.uniform(6, 14, (400, 1)) + np.sqrt(0.5 / rng.chisquare(8, (400, 1))) * values
    index = pd.Index([f"g{i}" for i in range(400)], name="id")
    return pd.DataFrame(values, index, sheet.index), sheet


def read_counts():
    matrix, sheet = study(hidden=1)
    sheet["depth"] = np.random.default_rng(6).uniform(0.5, 2, 12)
    counts = np.random.default_rng(7).poisson(2**matrix * sheet["depth"])
    return pd.DataFrame(counts, matrix.index, matrix.columns), sheet


def tied_summaries():
    data = first.summaries()
    return np.r_[data.z, np.full(60, 0.5)], np.r_[data.s2, np.full(60, 1e-4)]


def analyses():
    return {"ties": of_result(epb.analyze(*tied_summaries(), 4, keep_ties=True))}


def comparisons():
    matrix, sheet = study(hidden=1)
    matrix.iloc[1, 0] = np.nan
    decorrelated = partial(epb.compare, matrix, sheet, "~ group + time", decorrelate=True)
    from_counts = partial(epb.compare, *read_counts(), "~ group + time", LEVELS, counts=True)
    blocked = partial(epb.compare, *study(shared=1))
    results = {
        "ties": decorrelated(LEVELS, decorrelate=False, keep_ties=True),
        "decorrelated": decorrelated(LEVELS),
        "with a trend": decorrelated(LEVELS, method="guarded", trend=True, decorrelate=1),
        "column": from_counts(size_factors="depth"),
        "vector": from_counts(size_factors=read_counts()[1]["depth"].to_numpy(), method="limma"),
        "counts": from_counts(decorrelate=np.True_),
        "ratios": decorrelated(LEVELS, decorrelate=None, normalize="ratios"),
        "between": blocked("~ group + time + (1|subject)", LEVELS, method="guarded"),
        "within": blocked("~ group + time + (1|subject)", ("time", "y", "x"), method="limma"),
        "numbered": blocked("~ group * time + (1|group:mouse)", epb.Anova("group:time")),
    }
    return {name: of_result(result) for name, result in results.items()}


def write_files():
    matrix, sheet = study(hidden=1)
    matrix.to_csv("matrix.csv")
    sheet.to_csv("sheet.csv")
    long = matrix.melt(ignore_index=False, value_name="area").join(sheet, on="sample")
    long.to_csv("long.csv")
    return matrix, sheet


def loading():
    matrix, sheet = write_files()
    marks = {"Reverse": 2, "Potential contaminant": 3, "Only identified by site": 4}
    marks = {name: np.where(np.arange(400) == row, "+", "") for name, row in marks.items()}
    (2**matrix).add_prefix("LFQ intensity ").assign(**marks).to_csv("groups.txt", sep="\t")
    other = matrix.assign(symbol=[f"é{i}" for i in range(400)], peptides=np.arange(400) % 9 + 1)
    other.iloc[0, 0] = np.nan
    other.to_csv("other.csv", sep=";", decimal=",", encoding="latin-1", na_rep="n.d.")
    sheet.rename_axis("tube").to_csv("tubes.csv")
    with pd.ExcelWriter("book.xlsx") as book:
        sheet.to_excel(book, sheet_name="people")
        matrix.to_excel(book, sheet_name="values")
    loaded = {
        "plain": epb.load_tables(matrix_path="matrix.csv", sheet_path="sheet.csv", layer=None),
        "own sheet": epb.load_tables("long.csv", values="area", annotate=False),
        "marked": epb.load_tables(
            "groups.txt",
            "sheet.csv",
            columns="LFQ intensity {}",
            keep_contaminants=True,
            drop_site_only=True,
            annotate=False,
        ),
        "other": epb.load_tables(
            "other.csv",
            "tubes.csv",
            id="symbol",
            sample_column="tube",
            encoding="latin-1",
            decimal=",",
            missing=["n.d."],
            annotate=["peptides"],
        ),
        "book": epb.load_tables(
            "book.xlsx", "book.xlsx", worksheet="values", samples_worksheet="people"
        ),
    }
    return {
        name: {
            "matrix": [table.shape, list(table.index[:4]), table.head(1)],
            "sheet": [list(samples.index), list(samples["group"])],
            "told": [type(table.attrs["epb"][key]).__name__ for key in ("remarks", "cautions")],
        }
        for name, (table, samples) in loaded.items()
    }


def commands():
    write_files()
    study(shared=1)[0].to_csv("subjects.csv")
    for table, path in zip(read_counts(), ("counts.csv", "depths.csv"), strict=True):
        table.to_csv(path)
    z, s2 = tied_summaries()
    pd.DataFrame({"id": range(460), "estimate": z, "s2": s2}).to_csv("tied.csv", index=False)
    model = "--design '~ group + time' --contrast group b a"
    runs = [
        f"compare matrix.csv --samples sheet.csv {model} --decorrelate --report report.html",
        f"compare matrix.csv --samples sheet.csv {model} --normalize ratios --keep-ties",
        f"compare counts.csv --samples depths.csv {model} --counts --size-factors depth",
        f"compare long.csv {model} --values area",
        "compare subjects.csv --samples sheet.csv --design '~ group + time + (1|subject)' "
        "--contrast group b a --contrast time y x",
        "analyze tied.csv --df 4 --keep-ties",
    ]
    found = {}
    for number, command in enumerate(runs):
        assert main(shlex.split(f"{command} -o out.csv")) == 0
        written = pd.read_csv("out.csv")
        found[str(number)] = [len(written), written.iloc[[5, -1]], written["rejected"].sum()]
    return found


def configs():
    keys = "data.files.dendritic_counts.path=a/b data.files.dendritic_samples.checksum=sha256:0"
    shown = first.shell(f"python -m epb.experiments.extras.replicates {keys} --cfg job")
    return {"overridden": ["path: a/b" in shown, "checksum: sha256:0\n" in shown]}


def made_priors():
    return {}


def store(name, labels):
    """Keep these runs of an experiment, and what its table said of them."""
    folder, table = HERE / "stored" / "study" / name, pd.read_csv(f"figures/{name}.csv", dtype=str)
    for label in labels:
        (run,) = Path("results", name, "runs").glob(f"{label}-{'?' * 12}")
        shutil.copytree(run, folder / "runs" / run.name)
    settings = table.loc[:, :"alpha"].iloc[:, :-1].agg("-".join, axis=1)
    table[settings.isin(labels)].drop(columns="preview").to_csv(folder / "table.csv", index=False)


PARTS = [analyses, comparisons, loading, commands, configs]

if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    values = [f'"{part.__name__}": {json.dumps(observe(part))}' for part in PARTS]
    (HERE / "values.json").write_text("{\n" + ",\n".join(values) + "\n}\n")
    first.shell(DEPENDENT)
    for experiment, runs in KEPT.items():
        store(experiment, runs)
