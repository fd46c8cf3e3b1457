"""Tables of a folder's results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb._support.files import PathLike, write_text
from epb.simulate import Metrics

from .engine.provenance import digest, text_arguments
from .engine.store import Run, state_of, stored_runs

METRICS = Metrics._fields
SETTING = ["prior", "df", "ordering", "signal", "method", "lower_quantile"]
CONTEXT = ["n", "null_share", "alpha", "seed", "parameters"]
# These came later, and so stand last in every table.
MODEL = ["noise", "compound"]
ROW_KEY = SETTING + CONTEXT + MODEL
_REWRITES = 3


class _Cell(NamedTuple):
    """A method and a setting: their places in a run's arrays, their labels and their configs."""

    method: int
    setting: int
    labels: dict[str, Any]
    components: dict[str, dict[str, Any]]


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
        for method, setting, labels, _ in _cells(run):
            cell = values[~failed[:, method], method, setting]
            row = {key: labels[key] for key in SETTING} | {"replicates": len(cell)}
            for metric, column in zip(METRICS, cell.T, strict=True):
                row[metric], row[f"{metric}_se"] = mean_and_se(column)
            row["failed"] = int(failed[:, method].sum())
            rows.append(row | labels | {"run": run.folder.name} | _model(run))
    return pd.DataFrame(rows)


def replicate_table(runs: Sequence[Run], replicates: int | None = None) -> pd.DataFrame:
    """One row for each run, setting, method and replicate."""
    frames = []
    for run in runs:
        numbers, values, failed = _arrays(run, replicates)
        if not numbers.size:
            continue
        for method, setting, labels, _ in _cells(run):
            columns = labels | {"run": run.folder.name, "replicate": numbers}
            columns |= zip(METRICS, values[:, method, setting].T, strict=True)
            frames.append(pd.DataFrame(columns | {"failed": failed[:, method]} | _model(run)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def read_replicates(out: PathLike, all_runs: bool = False) -> pd.DataFrame:
    """The replicates behind a study's summary; with `all_runs`, also those that it superseded."""
    runs = stored_runs(Path(out))
    table = replicate_table(runs)
    if all_runs or table.empty:
        return table
    return table.merge(_standing(runs)[[*ROW_KEY, "run"]])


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
                | _model(run)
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
        for cell in _cells(run)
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


def _model(run: Run) -> dict[str, Any]:
    config = run.manifest["config"]
    noise = config["noise"]["name"] if "noise" in config else "normal"
    return {"noise": noise, "compound": config.get("compound", False)}


def _cells(run: Run) -> list[_Cell]:
    config = run.manifest["config"]
    settings = [
        (ordering, signal) for ordering in config["ordering"] for signal in config["signal"]
    ]
    cells = []
    for setting, (ordering, signal) in enumerate(settings):
        for position, method in enumerate(config["methods"]):
            components = {
                "prior": config["prior"],
                "ordering": config["ordering"][ordering],
                "signal": config["signal"][signal],
                "method": method,
                "noise": config.get("noise", {}),
            }
            labels = config | {
                "prior": config["prior"]["name"],
                "ordering": ordering,
                "signal": signal,
                "method": method["name"],
                "lower_quantile": float(method.get("lower_quantile", "nan")),
                "parameters": _parameters(components),
            }
            labels = {key: labels[key] for key in SETTING + CONTEXT}
            cells.append(_Cell(position, setting, labels, components))
    return cells


def _parameters(components: dict[str, dict[str, Any]]) -> str:
    return " ".join(
        f"{group}.{key}={str(value).replace(' ', '')}"
        for group, spec in components.items()
        for key, value in sorted(spec.items())
        if not key.startswith("_") and key not in ("name", "lower_quantile")
    )
