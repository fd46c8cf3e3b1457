"""Tables of a folder's results."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb._support.files import PathLike, write_text
from epb.errors import DataWarning
from epb.simulate import Metrics

from .engine.labels import ROW_KEY, SETTING, cells_of, model_of
from .engine.provenance import digest, text_arguments
from .engine.store import Run, state_of, stored_runs

METRICS = Metrics._fields
_REWRITES = 3


def mean_and_se(values: Floats) -> tuple[float, float]:
    """The mean over replicates and its Monte Carlo standard error."""
    if not values.size:
        return np.nan, np.nan
    spread = values.std(ddof=1) if values.size > 1 else np.nan
    return float(values.mean()), float(spread / np.sqrt(values.size))


def summarize(
    runs: Sequence[Run], replicates: int | None = None, *, minus: tuple[str, float] | None = None
) -> pd.DataFrame:
    """One row for each run, setting and method, from all replicates or the first few.

    With `minus`, a method's name and lower quantile, the rows are paired differences from it.
    """
    rows = []
    for run in runs:
        numbers, values, failed = _arrays(run, replicates)
        if minus is not None:
            methods = run.manifest["config"]["methods"]
            baseline = [(m["name"], m.get("lower_quantile")) for m in methods].index(minus)
            values = values - values[:, [baseline]]
        if not numbers.size:
            continue
        for method, setting, labels, _ in cells_of(run.manifest["config"]):
            cell = values[~failed[:, method], method, setting]
            row = {key: labels[key] for key in SETTING} | {"replicates": len(cell)}
            for metric, column in zip(METRICS, cell.T, strict=True):
                row[metric], row[f"{metric}_se"] = mean_and_se(column)
            row["failed"] = int(failed[:, method].sum())
            rows.append(row | labels | {"run": run.folder.name} | model_of(run.manifest["config"]))
    return pd.DataFrame(rows)


def replicate_table(runs: Sequence[Run], replicates: int | None = None) -> pd.DataFrame:
    """One row for each run, setting, method and replicate."""
    frames = []
    for run in runs:
        numbers, values, failed = _arrays(run, replicates)
        if not numbers.size:
            continue
        for method, setting, labels, _ in cells_of(run.manifest["config"]):
            columns = labels | {"run": run.folder.name, "replicate": numbers}
            columns |= zip(METRICS, values[:, method, setting].T, strict=True)
            frames.append(
                pd.DataFrame(
                    columns | {"failed": failed[:, method]} | model_of(run.manifest["config"])
                )
            )
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def read_replicates(out: PathLike, all_runs: bool = False) -> pd.DataFrame:
    """The replicates behind a study's summary; with `all_runs`, also those that it superseded."""
    runs = stored_runs(Path(out))
    table = replicate_table(runs)
    if all_runs or table.empty:
        return table
    summary = _standing(runs)
    if mixed := about_mixed_data(summary, runs):
        warnings.warn(mixed, DataWarning, stacklevel=2)
    return table.merge(summary[[*ROW_KEY, "run"]])


def about_mixed_data(summary: pd.DataFrame, runs: Sequence[Run]) -> str:
    """Say if the methods of one setting saw different data, as after an edit to its noise."""
    by_name = {run.folder.name: run for run in runs}
    rows = summary.assign(
        parameters=summary["parameters"].str.replace(r" ?\bmethod\.\S+", "", regex=True),
        last_run=[by_name[name].manifest["last_run"] for name in summary["run"]],
    )
    setting = [key for key in ROW_KEY if key not in ("method", "lower_quantile", "alpha")]
    for _, own in rows.sort_values("last_run").groupby(setting):
        if len(names := own["run"].unique()) == 1:
            continue
        ordering, signal = own.iloc[0][["ordering", "signal"]]
        data = {name: _checksums(by_name[name], ordering, signal) for name in names}
        for older, newer in itertools.combinations(names, 2):
            if differing := [n for n, it in data[older].items() if data[newer].get(n, it) != it]:
                methods = own.groupby("run")["method"].unique().map(", ".join)
                return (
                    f"The rows of {methods[older]} come from other data than those of "
                    f"{methods[newer]}, as in replicate {differing[0]} of {older}: a prior, noise, "
                    "signal or ordering has changed between their runs. Run the former again "
                    "before you compare them; if that computes nothing, use a new out."
                )
    return ""


def _checksums(run: Run, ordering: str, signal: str) -> dict[int, int]:
    config = run.manifest["config"]
    place = list(itertools.product(config["ordering"], config["signal"])).index((ordering, signal))
    return {number: own[place] for number, own in run.checksums().items()}


def failure_table(runs: Sequence[Run], replicates: int | None = None) -> pd.DataFrame:
    """One row for each failed fit, with what it takes to repeat it."""
    rows = []
    for run in runs:
        config = run.manifest["config"]
        for failure in run.read()[1]:
            if replicates is not None and failure["replicate"] >= replicates:
                continue
            method = config["methods"][failure["position"]]
            rows.append(
                {"prior": config["prior"]["name"]}
                | {key: config[key] for key in ("df", "n", "seed")}
                | {"replicate": failure["replicate"], "method": method["name"]}
                | {"lower_quantile": float(method.get("lower_quantile", "nan"))}
                | {"error": failure["error"], "run": run.folder.name}
                | model_of(run.manifest["config"])
            )
    return pd.DataFrame(rows)


def write_summary(out: Path) -> pd.DataFrame:
    """Write OUT/summary.csv for the whole folder, and OUT/failures.csv while it has failed fits.

    A slow job could replace a newer summary with its older one, so each looks again after
    writing. That needs no lock, which some cluster file systems lack and a dead node would keep.
    """
    for _ in range(_REWRITES):
        before, runs = state_of(out), stored_runs(out)
        summary = _standing(runs)
        write_text(out / "summary.csv", to_csv(summary))
        if len(summary) and summary["failed"].any():
            standing = summary[["run", "method", "lower_quantile"]].drop_duplicates()
            write_text(out / "failures.csv", to_csv(failure_table(runs).merge(standing)))
        else:
            (out / "failures.csv").unlink(missing_ok=True)
        if state_of(out) == before:
            break
    return summary


def to_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, float_format="%.15g", lineterminator="\n")


def _standing(runs: Sequence[Run]) -> pd.DataFrame:
    """The summary of a folder. Where runs overlap, the code that ran last counts, then the config
    that ran last, and of its runs the longest."""
    tables = [table.assign(**_origin(run)) for run in runs if len(table := summarize([run]))]
    if not tables:
        return pd.DataFrame()
    ranked = pd.concat(tables, ignore_index=True)
    ranked = ranked.assign(
        code=ranked.groupby("code")["last_run"].transform("max"),
        config=ranked.groupby([*ROW_KEY, "config"], dropna=False)["last_run"].transform("max"),
    )
    ranked = ranked.sort_values(["code", "config", "replicates"], kind="stable")
    kept = ranked.drop_duplicates(ROW_KEY, keep="last")
    return kept.drop(columns=["code", "config", "last_run"]).sort_values(ROW_KEY)


def _origin(run: Run) -> dict[str, Any]:
    """Rows with the same labels may differ in their code, in a _target_, or in a named file."""
    code, _, files = run.manifest["code"].partition("-")
    configs = [
        digest([code, cell.components, files if text_arguments(cell.components.values()) else ""])
        for cell in cells_of(run.manifest["config"])
    ]
    return {"code": code, "config": configs, "last_run": run.manifest["last_run"]}


def _arrays(run: Run, replicates: int | None) -> tuple[np.ndarray, Floats, np.ndarray]:
    """Replicate numbers, their values, and a replicates × methods mask of failed fits."""
    stored, failures = run.read()
    numbers = np.array([n for n in stored if replicates is None or n < replicates], dtype=int)
    failed = np.zeros((numbers.size, len(run.manifest["config"]["methods"])), dtype=bool)
    for failure in failures:
        failed[numbers == failure["replicate"], failure["position"]] = True
    return numbers, np.array([stored[number] for number in numbers]), failed
