"""From a Hydra config to a validated job."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from hydra.utils import get_object, instantiate
from omegaconf import DictConfig, OmegaConf

from epb._support import checks, limits
from epb.errors import InputError
from epb.multitest import ADJUSTMENTS
from epb.priors import Prior

from . import provenance
from .launch import suggestion
from .replicate import Draw, Plan, Procedure, run_replicate

_MOST_UNITS, _MOST_DF, _MOST_REPLICATES = 100_000_000, 1_000_000, 10_000_000

_GROUPS = ("prior", "ordering", "signal", "methods")
_VALUES = ("df", "n", "null_share", "alpha", "seed", "lower_quantile")
_RUN_OPTIONS = ("replicates", "out", "n_jobs", "chunk_size")


@dataclass(frozen=True)
class Job:
    """A plan, its description in plain data, and how much of it to run where."""

    plan: Plan
    config: dict[str, Any]
    code: str
    replicates: int
    chunk_size: int
    n_jobs: int | None
    out: Path


def plain_config(config: DictConfig, keys: tuple[str, ...]) -> dict[str, Any]:
    """The resolved config, which must have no key besides `keys`."""
    if unknown := set(map(str, config)) - {*keys, "hydra"}:
        raise InputError(f"{suggestion(min(unknown), keys)} The settings are {', '.join(keys)}")
    values = OmegaConf.to_container(OmegaConf.masked_copy(config, list(keys)), resolve=True)
    assert isinstance(values, dict)
    if absent := [key for key in keys if key not in values]:
        raise InputError(f"the setting {absent[0]!r} is missing")
    return {str(key): value for key, value in values.items()}


def count(value: Any, name: str, minimum: int, limit: int | None = None) -> int:
    """A whole number, which may be written as 1e4."""
    is_whole = isinstance(value, float) and value.is_integer()
    number = checks.whole_number(int(value) if is_whole else value, name, minimum)
    if limit is not None:
        limits.require(number, limit, name)
    return number


def unit_count(value: Any) -> int:
    return count(value, "n", 2, _MOST_UNITS)


def replicate_count(value: Any, name: str = "replicates") -> int:
    return count(value, name, 1, _MOST_REPLICATES)


def degrees_of_freedom(value: Any) -> float:
    limits.require(checks.positive_number(value, "df"), _MOST_DF, "df")
    return float(value)


def worker_count(value: Any) -> int | None:
    return value if value in (None, -1) else count(value, "n_jobs", 1)


def build_job(config: DictConfig) -> Job:
    """Check every value and build every component, so that mistakes surface before any work."""
    raw = plain_config(config, _GROUPS + _VALUES + _RUN_OPTIONS)
    for group in _GROUPS:
        if not isinstance(raw[group], dict) or not raw[group]:
            raise InputError(f"{group} must name at least one option; see epb-study --help")
    prior_name = str(raw["prior"].get("name", ""))
    if not re.fullmatch(r"\w[\w.-]*", prior_name):
        raise InputError(f"prior.name must be a plain word, not {prior_name!r}")
    if raw["lower_quantile"] == []:
        raise InputError("lower_quantile must be a number in [0, 1), not []")
    for quantile in as_list(raw["lower_quantile"]):
        checks.fraction(quantile, "lower_quantile", zero=True)
    methods = [
        {"name": name, "adjust": "bh"} | variant
        for name, spec in raw["methods"].items()
        for variant in _variants(spec)
    ]
    scalars: dict[str, Any] = {
        "df": degrees_of_freedom(raw["df"]),
        "n": unit_count(raw["n"]),
        "null_share": checks.fraction(raw["null_share"], "null_share", zero=True, one=True),
        "alpha": checks.fraction(raw["alpha"], "alpha"),
        "seed": count(raw["seed"], "seed", 0),
    }
    replicates = replicate_count(raw["replicates"])
    plan = Plan(
        prior_name=prior_name,
        prior=build_prior(raw["prior"]),
        orderings={name: build(spec, f"ordering {name}") for name, spec in raw["ordering"].items()},
        signals={name: build(spec, f"signal {name}") for name, spec in raw["signal"].items()},
        procedures=[_procedure(spec) for spec in methods],
        **scalars,
    )
    _try_drawing(plan)
    specs = [raw["prior"], *raw["ordering"].values(), *raw["signal"].values(), *methods]
    modules = target_modules(specs) | {run_replicate.__module__}
    return Job(
        plan,
        config=scalars | {group: raw[group] for group in _GROUPS} | {"methods": methods},
        code=provenance.code_fingerprint(modules),
        replicates=replicates,
        chunk_size=count(raw["chunk_size"], "chunk_size", 1),
        n_jobs=worker_count(raw["n_jobs"]),
        out=Path(str(raw["out"])).absolute(),
    )


def build(spec: Any, what: str) -> Any:
    """Instantiate a component, whose `name` and `adjust` are the study's to read."""
    if not isinstance(spec, dict) or "_target_" not in spec:
        raise InputError(f"{what} needs a _target_")
    arguments = {key: value for key, value in spec.items() if key not in ("name", "adjust")}
    try:
        return instantiate(arguments, _convert_="all")
    except Exception as error:  # The target is the user's own code.
        raise InputError(f"cannot build {what}: {error.__cause__ or error}") from None


def build_prior(spec: Any) -> Prior:
    prior = build(spec, "the prior")
    if not isinstance(prior, Prior):
        raise InputError(f"the prior's _target_ must give an epb.Prior, not {prior!r}")
    return prior


def target_modules(spec: Any) -> frozenset[str]:
    """The modules that define or pass on every `_target_` of a config, however deeply nested."""
    if isinstance(spec, list):
        return frozenset().union(*map(target_modules, spec))
    if not isinstance(spec, dict):
        return frozenset()
    modules = set(target_modules(list(spec.values())))
    if target := spec.get("_target_"):
        paths = [target]
        # hydra.utils.get_method and its kin name their object by a path.
        if target.startswith("hydra.utils.get_"):
            paths.append(spec["path"])
        for path in paths:
            modules |= {
                getattr(get_object(path), "__module__", None) or "",
                path.rpartition(".")[0],
            }
    libraries = {*sys.stdlib_module_names, *provenance.NUMERICAL_LIBRARIES, "hydra", ""}
    return frozenset(m for m in modules if m != "epb" and m.partition(".")[0] not in libraries)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _variants(spec: Any) -> list[dict[str, Any]]:
    if not isinstance(spec, dict):
        raise InputError(f"a method needs a _target_, not {spec!r}")
    if "lower_quantile" not in spec:
        return [spec]
    values = [
        checks.fraction(q, "lower_quantile", zero=True) for q in as_list(spec["lower_quantile"])
    ]
    return [spec | {"lower_quantile": quantile} for quantile in dict.fromkeys(values)]


def _procedure(spec: dict[str, Any]) -> Procedure:
    method = build(spec, f"method {spec['name']}")
    if not callable(method):
        raise InputError(f"method {spec['name']} must be callable")
    adjust = checks.one_of(spec["adjust"], "adjust", ADJUSTMENTS)
    return Procedure(spec["name"], spec.get("lower_quantile"), method, adjust)


def _try_drawing(plan: Plan) -> None:
    try:
        draw = Draw(plan, 0)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"cannot draw data with this prior, ordering and signal: {error}"
        ) from None
    if not np.isfinite(draw.mu).all():
        raise InputError("a signal gave a mean that is not finite")
