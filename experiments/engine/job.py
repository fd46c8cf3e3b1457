"""From a Hydra config to a validated job."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from epb._support import checks, limits
from epb.errors import InputError

from . import provenance
from .components import build, build_prior, build_procedure, target_modules
from .draw import Draw
from .launch import suggestion
from .plan import Plan
from .replicate import run_replicate
from .trial import require_repeatable

_MOST_UNITS, _MOST_DF, _MOST_REPLICATES = 100_000_000, 1_000_000, 10_000_000

_GROUPS = ("prior", "ordering", "signal", "methods")
_VALUES = ("df", "n", "null_share", "alpha", "seed", "lower_quantile")
_RUN_OPTIONS = ("replicates", "out", "n_jobs", "chunk_size")
# A researcher's own study.yaml may lack these. At their defaults a run does not store them.
_LATER_KEYS: dict[str, Any] = {
    "noise": {"name": "normal", "_target_": "epb.experiments.noise.Normal"},
    "compound": False,
}


@dataclass(frozen=True)
class Job:
    """A plan, its description in plain data, and how much of it to run where."""

    plan: Plan
    config: dict[str, Any]
    code: str
    first_checksums: list[int]
    replicates: int
    chunk_size: int
    n_jobs: int | None
    out: Path


def plain_config(
    config: DictConfig, keys: tuple[str, ...], defaults: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The resolved config, which must have all `keys`, and no others but those of `defaults`."""
    keys = (*keys, *(defaults or {}))
    if unknown := set(map(str, config)) - {*keys, "hydra"}:
        if "method" in unknown and "methods" in keys:
            raise InputError("unknown setting 'method'; write methods=NAME or methods.NAME.KEY=...")
        raise InputError(f"{suggestion(min(unknown), keys)} The settings are {', '.join(keys)}")
    values = OmegaConf.to_container(OmegaConf.masked_copy(config, list(keys)), resolve=True)
    assert isinstance(values, dict)
    plain = (defaults or {}) | {str(key): value for key, value in values.items()}
    if absent := [key for key in keys if key not in plain]:
        raise InputError(f"the setting {absent[0]!r} is missing")
    return plain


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
    raw = plain_config(config, _GROUPS + _VALUES + _RUN_OPTIONS, _LATER_KEYS)
    described, replicates = _described(raw), replicate_count(raw["replicates"])
    plan = build_plan(described)
    first_checksums = Draw(plan, 0).checksums()
    if described.keys() & _LATER_KEYS.keys():
        require_repeatable(plan)
    return Job(
        plan,
        config=described,
        code=fingerprint(described),
        first_checksums=first_checksums,
        replicates=replicates,
        chunk_size=count(raw["chunk_size"], "chunk_size", 1),
        n_jobs=worker_count(raw["n_jobs"]),
        out=Path(str(raw["out"])).absolute(),
    )


def _described(raw: dict[str, Any]) -> dict[str, Any]:
    """What decides a job's numbers, as its folder stores it."""
    for group in (*_GROUPS, "noise"):
        if not isinstance(raw[group], dict) or not raw[group]:
            raise InputError(f"{group} must name at least one option; see epb-study --help")
    for group in ("prior", "noise"):
        if "name" not in raw[group]:
            raise InputError(f"a {group}'s YAML needs name: and _target_: at its top level")
        if not re.fullmatch(r"\w[\w.-]*", name := str(raw[group]["name"])):
            raise InputError(f"{group}.name must be a plain word, not {name!r}")
    if not isinstance(raw["compound"], bool):
        raise InputError(f"compound must be true or false, not {raw['compound']!r}")
    if raw["lower_quantile"] == []:
        raise InputError("lower_quantile must be a number in [0, 1), not []")
    for quantile in as_list(raw["lower_quantile"]):
        checks.fraction(quantile, "lower_quantile", zero=True)
    return {
        "df": degrees_of_freedom(raw["df"]),
        "n": unit_count(raw["n"]),
        "null_share": checks.fraction(raw["null_share"], "null_share", zero=True, one=True),
        "alpha": checks.fraction(raw["alpha"], "alpha"),
        "seed": count(raw["seed"], "seed", 0),
        **{group: raw[group] for group in _GROUPS},
        "methods": [own for name, spec in raw["methods"].items() for own in _variants(name, spec)],
        **{key: raw[key] for key, default in _LATER_KEYS.items() if raw[key] != default},
    }


def build_plan(config: dict[str, Any]) -> Plan:
    """Build the components of a job's config, as its folder stores it."""
    config = _LATER_KEYS | config
    noise_name = str(config["noise"]["name"])
    plan = Plan(
        prior_name=str(config["prior"]["name"]),
        prior=build_prior(config["prior"]),
        noise_name=noise_name,
        noise=build(config["noise"], f"noise {noise_name}"),
        orderings={key: build(spec, f"ordering {key}") for key, spec in config["ordering"].items()},
        signals={key: build(spec, f"signal {key}") for key, spec in config["signal"].items()},
        procedures=[build_procedure(spec) for spec in config["methods"]],
        **{key: config[key] for key in ("compound", "df", "n", "null_share", "alpha", "seed")},
    )
    drawing = _drawing_specs(config)
    is_ours = all(module.startswith("epb.") for module in target_modules(drawing))
    return replace(
        plan, draws_from_own_code=not is_ours or bool(provenance.text_arguments(drawing))
    )


def fingerprint(config: dict[str, Any]) -> str:
    """A hash of the code that a stored config runs, and of the files that it names."""
    specs = [*_drawing_specs(config), *config["methods"]]
    modules = target_modules(specs) | {run_replicate.__module__}
    return provenance.with_files(provenance.code_fingerprint(modules), specs)


def _drawing_specs(config: dict[str, Any]) -> list[Any]:
    specs = [config["prior"], config.get("noise", {})]
    return [*specs, *config["ordering"].values(), *config["signal"].values()]


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _variants(name: str, spec: Any) -> list[dict[str, Any]]:
    """A method once for each of its lower quantiles."""
    if not isinstance(spec, dict):
        raise InputError(
            f"a method's YAML needs its name, with _target_ indented below: not {name}: {spec}"
        )
    if spec.get("returns") != "rejections":
        spec = {"name": name, "adjust": "bh"} | spec
    elif "adjust" in spec:
        raise InputError(f"method {name} returns rejections, which cannot be adjusted; drop adjust")
    else:
        spec = {"name": name} | spec
    if "lower_quantile" not in spec:
        return [spec]
    values = [
        checks.fraction(q, "lower_quantile", zero=True) for q in as_list(spec["lower_quantile"])
    ]
    return [spec | {"lower_quantile": quantile} for quantile in dict.fromkeys(values)]
