"""Priors as versioned JSON."""

import json
import math
from pathlib import Path
from typing import Any

from epb._support.files import PathLike, write_text
from epb.errors import InputError
from epb.priors.base import Prior
from epb.priors.discrete import DiscretePrior
from epb.priors.student import ScaledInvChi2

FORMAT = "epb-prior"
VERSION = 1
_INV_CHI2_FIELDS = ("df", "s2", "max_total_df")


def save_prior(prior: Prior, path: PathLike) -> None:
    """Write a prior to a JSON file, atomically and without loss of precision."""
    record: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    if isinstance(prior, DiscretePrior):
        record["kind"] = "discrete"
        record |= {"support": prior.support.tolist(), "weights": prior.weights.tolist()}
    elif isinstance(prior, ScaledInvChi2):
        record["kind"] = "scaled_inv_chi2"
        for name in _INV_CHI2_FIELDS:
            value = getattr(prior, name)
            record[name] = "inf" if math.isinf(value) else value  # JSON has no infinity.
    else:
        raise InputError(f"only a discrete or scaled inverse χ² prior can be saved, not {prior!r}")
    write_text(path, json.dumps(record, indent=1) + "\n")


def load_prior(path: PathLike) -> Prior:
    """Read a file written by `save_prior`. Any discrete prior comes back as a `DiscretePrior`."""
    try:
        record = json.loads(Path(path).read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a prior saved by epb")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {record.get('version')!r}, and this epb reads version "
            f"{VERSION}; upgrade epb"
        )
    try:
        if record["kind"] == "discrete":
            return DiscretePrior(record["support"], record["weights"])
        if record["kind"] == "scaled_inv_chi2":
            return ScaledInvChi2(**{name: float(record[name]) for name in _INV_CHI2_FIELDS})
    except KeyError as error:
        raise InputError(f"{path} lacks the field {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} holds an invalid prior: {error}") from None
    raise InputError(f"{path} holds an unknown kind of prior, {record['kind']!r}")
