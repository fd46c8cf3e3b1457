"""A user's program, written against release 0f9908b. Never edit it, or own/, to suit a later one.

It uses every argument and flag that this release added to 44a9ba4, and runs studies with the
classes and the copy of study.yaml in own/. Run under that release, with the real data in
EPB_DATA_DIR, it wrote values.json and stored/.
"""

import json
import os
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
from epb.experiments.summary import read_replicates

import epb
from epb.cli import main

HERE = Path(__file__).parent.resolve()
last = SimpleNamespace(**runpy.run_path(str(HERE.parent / "44a9ba4" / "program.py")))
first, observe = last.first, last.observe
OWN = "epb-study --config-dir conf --config-name my_study"
STUDY = f"{OWN} -m prior=steps df=2,4 signal=scaled methods=[npmle,oracle,own] lower_quantile=0.01"
DECORRELATION = "python -m epb.experiments.paper targets=decorrelation replicates=2 n_jobs=1"
KEPT = ["yeast-3-3-1", "simulated-8-3-2"]


def comparisons():
    forced = epb.compare(*last.study(hidden=1), "~ group + time", last.LEVELS, decorrelate="force")
    return {"forced": last.of_result(forced)}


def files():
    matrix, _ = last.write_files()
    matrix.drop(columns="s3").to_csv("fewer.csv")
    loaded, samples = epb.load_tables("fewer.csv", "sheet.csv", skip_absent=True)
    command = (
        "compare fewer.csv --samples sheet.csv --design '~ group + time' --contrast group b a "
        "--skip-absent --force-decorrelate -o out.csv"
    )
    assert main(shlex.split(command)) == 0
    written = pd.read_csv("out.csv")
    return {
        "loaded": [loaded.shape, list(samples.index)],
        "written": [len(written), written.iloc[[5, -1]], written["rejected"].sum()],
    }


def own_study():
    shutil.copytree(HERE / "own", ".", dirs_exist_ok=True)
    epb.save_prior(epb.ScaledInvChi2(8, 2), "saved.json")
    first.shell(f"{STUDY} out=sweep")
    first.shell(f"{OWN} prior=saved signal=constant ordering=last methods=[limma,oracle] out=one")
    return {
        name: [first.of_folder(name), read_replicates(name)[["fdr", "power"]].mean().tolist()]
        for name in ("sweep", "one")
    }


def made_priors():
    return {}


PARTS = [comparisons, files, own_study]

if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    values = [f'"{part.__name__}": {json.dumps(observe(part))}' for part in PARTS]
    (HERE / "values.json").write_text("{\n" + ",\n".join(values) + "\n}\n")
    unwanted = shutil.ignore_patterns("logs", ".*", "study-by-*")
    shutil.copytree("sweep", HERE / "stored" / "study", ignore=unwanted)
    first.shell(DECORRELATION)
    last.store.__globals__["HERE"] = HERE
    last.store("decorrelation", KEPT)
