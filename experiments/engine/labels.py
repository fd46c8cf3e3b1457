"""The labels by which a study's tables tell their rows apart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from epb.errors import InputError

SETTING = ["prior", "df", "ordering", "signal", "method", "lower_quantile"]
CONTEXT = ["n", "null_share", "alpha", "seed", "parameters"]
# These came later, and so stand last in every table.
MODEL = ["noise", "compound"]
ROW_KEY = SETTING + CONTEXT + MODEL


class Cell(NamedTuple):
    """A method and a setting: their places in a run's arrays, their labels and their configs."""

    method: int
    setting: int
    labels: dict[str, Any]
    components: dict[str, dict[str, Any]]


def model_of(config: dict[str, Any]) -> dict[str, Any]:
    noise = config["noise"]["name"] if "noise" in config else "normal"
    return {"noise": noise, "compound": config.get("compound", False)}


def cells_of(config: dict[str, Any]) -> list[Cell]:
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
            cells.append(Cell(position, setting, labels, components))
    return cells


def _parameters(components: dict[str, dict[str, Any]]) -> str:
    return " ".join(
        f"{group}.{key}={str(value).replace(' ', '')}"
        for group, spec in components.items()
        for key, value in sorted(spec.items())
        if not key.startswith("_") and key not in ("name", "lower_quantile")
    )


def require_own_rows(jobs: Sequence[tuple[Path, dict[str, Any]]]) -> None:
    """Of jobs' folders and configs: no two may have the same labels for different components."""
    seen: dict[str, dict[str, Any]] = {}
    for out, config in jobs:
        for cell in cells_of(config):
            other = seen.setdefault(str([out, cell.labels, model_of(config)]), cell.components)
            if groups := [key for key, spec in cell.components.items() if spec != other[key]]:
                raise InputError(
                    f"two options of {groups[0]} have the same name and parameters, so the summary "
                    "could hold only one; give each a name of its own inside its YAML"
                )
