"""From a component's config to the object: a prior, noise, signal, ordering or method."""

import inspect
import re
import sys
from typing import Any

from hydra.utils import get_object, instantiate

from epb._support import checks
from epb.errors import InputError
from epb.multitest import ADJUSTMENTS
from epb.priors import Prior

from . import provenance
from .faults import describe
from .plan import RETURNS, Procedure


def build(spec: Any, what: str) -> Any:
    """Instantiate a component."""
    if not isinstance(spec, dict) or "_target_" not in spec:
        raise InputError(f"{what} needs a _target_")
    try:
        return instantiate(provenance.arguments(spec), _convert_="all")
    except Exception as error:  # The target is the user's own code.
        raise InputError(f"cannot build {what}: {_why_not_built(error)}") from None


def _why_not_built(error: BaseException) -> str:
    # Hydra wraps the error, and that of an import twice.
    error = error.__cause__ or error
    if isinstance(error, ImportError) and error.__cause__:
        error = error.__cause__
    if absent := re.match(r"No module named '.+\.(\w+)'; '(.+)' is not a package", str(error)):
        return f"the module {absent[2]} has no {absent[1]!r}"
    if isinstance(error, TypeError) and re.match(r"\w+\(\) missing \d+ required", str(error)):
        return f"{error}. A function that the study is to call needs _partial_: true"
    return describe(error)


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


def build_procedure(spec: dict[str, Any]) -> Procedure:
    what = f"method {spec['name']}"
    returns = spec.get("returns")
    if returns in RETURNS:
        spec = {key: value for key, value in spec.items() if key != "returns"}
    elif "returns" in spec and "returns" not in _parameters_of(spec.get("_target_")):
        checks.one_of(returns, f"{what}: returns", RETURNS)
    method = build(spec, what)
    if not callable(method):
        raise InputError(f"{what} must be callable")
    adjust = checks.one_of(spec.get("adjust", "bh"), f"{what}: adjust", ADJUSTMENTS)
    procedure = Procedure(spec["name"], spec.get("lower_quantile"), method, adjust)
    if returns not in RETURNS:
        return procedure
    # A value that the YAML gives a function is the user's choice, and stands.
    named = inspect.signature(method).parameters.keys() - getattr(method, "keywords", {}).keys()
    return procedure._replace(returns=returns, wants=tuple(sorted(named & {"alpha", "rng"})))


def _parameters_of(target: Any) -> set[str]:
    try:
        return set(inspect.signature(get_object(target)).parameters)
    except Exception:  # `build` says what is wrong with it.
        return set()
