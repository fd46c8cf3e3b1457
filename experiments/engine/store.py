"""Per-replicate results on disk.

OUT/runs/NAME/job.json describes one config run by one version of the code, and NAME holds a hash
of both. Each chunk-FIRST-LAST.npz beside it holds some replicates. Nothing is ever deleted.
"""

import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epb._support.arrays import Floats
from epb._support.files import atomic_path, write_text
from epb.errors import InputError

from . import provenance
from .plan import RETURNS

FORMAT = "epb-study"


def _version(config: dict[str, Any]) -> int:
    """The lowest that fits, so that an older epb refuses only the runs that it would mislabel."""
    competes = any(method.get("returns") in RETURNS for method in config.get("methods", []))
    if competes or "noise" in config or "compound" in config:
        return 3
    # The runs on decorrelation name their values' analyses.
    return 2 if "analyses" in config else 1


@dataclass(frozen=True)
class Run:
    """One folder of results."""

    folder: Path
    manifest: dict[str, Any]

    @classmethod
    def create(cls, out: Path, label: str, config: dict[str, Any], code: str) -> "Run":
        """Open the folder for this config and code, making it if need be."""
        # Sorted keys would hide the order of the settings, which is the order of the arrays.
        folder = out / "runs" / f"{label}-{provenance.digest([json.dumps(config), code])}"
        manifest = {"format": FORMAT, "version": _version(config), "config": config, "code": code}
        manifest["last_run"] = datetime.now(UTC).isoformat(timespec="microseconds")
        manifest |= provenance.environment()
        write_text(folder / "job.json", json.dumps(manifest, indent=1) + "\n")
        return cls(folder, manifest)

    @classmethod
    def open(cls, folder: Path) -> "Run":
        path = folder / "job.json"
        try:
            manifest = json.loads(path.read_bytes())
            found = manifest["format"], manifest["version"]
            known = _version(manifest.get("config", {}))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged; run its job again or move it away") from None
        if found != (FORMAT, known):
            raise InputError(
                f"{path} has format {found[0]!r} version {found[1]!r}, and this epb reads "
                f"{FORMAT!r} version {known}; upgrade epb or use another folder"
            )
        return cls(folder, manifest)

    def write(
        self,
        replicates: range,
        values: Floats,
        failures: list[dict[str, Any]],
        checksums: Sequence[Sequence[int]] = (),
    ) -> None:
        """Store a chunk. `values` has one entry along its first axis for each replicate."""
        about: dict[str, Any] = {"failures": failures} | provenance.environment()
        if any(checksums):
            about["checksums"] = checksums
        name = f"chunk-{replicates[0]:07d}-{replicates[-1]:07d}.npz"
        with atomic_path(self.folder / name) as temporary:
            np.savez_compressed(
                temporary, replicate=np.array(replicates), values=values, about=json.dumps(about)
            )

    def read(self) -> tuple[dict[int, Floats], list[dict[str, Any]]]:
        """The values by replicate, in order, and the failures. Damaged chunks count as absent.

        Of several attempts at a replicate, the one with the fewest failures counts.
        """
        values: dict[int, Floats] = {}
        failures: dict[int, list[dict[str, Any]]] = {}
        for chunk in self._chunks():
            for number, own in zip(chunk.numbers, chunk.values, strict=True):
                errors = [record for record in chunk.failures if record["replicate"] == number]
                if number not in values or len(errors) <= len(failures[number]):
                    values[number], failures[number] = own, errors
        order = sorted(values)
        return {n: values[n] for n in order}, [record for n in order for record in failures[n]]

    def checksums(self) -> dict[int, list[int]]:
        """Of each setting's data, by replicate, if a researcher's own code drew them."""
        return {
            number: own
            for chunk in self._chunks()
            for number, own in zip(chunk.numbers, chunk.checksums, strict=False)
        }

    def missing(self, replicates: int, chunk_size: int) -> list[range]:
        """The replicates below `replicates` that are not stored or hold a failure, as chunks."""
        values, failures = self.read()
        stored = values.keys() - {record["replicate"] for record in failures}
        chunks: list[range] = []
        for number in (number for number in range(replicates) if number not in stored):
            if chunks and chunks[-1].stop == number and len(chunks[-1]) < chunk_size:
                chunks[-1] = range(chunks[-1].start, number + 1)
            else:
                chunks.append(range(number, number + 1))
        return chunks

    def _chunks(self) -> list["_Chunk"]:
        states = {path: path.stat() for path in sorted(self.folder.glob("chunk-*.npz"))}
        return [_load_chunk(path, own.st_mtime_ns, own.st_size) for path, own in states.items()]


class _Chunk(NamedTuple):
    numbers: list[int]
    values: Floats
    failures: list[dict[str, Any]]
    checksums: list[list[int]]


@lru_cache(maxsize=4096)
def _load_chunk(path: Path, *_state: int) -> _Chunk:
    """Cached, as a sweep summarises after every job."""
    try:
        with path.open("rb") as file, np.load(file) as chunk:
            about, numbers = json.loads(str(chunk["about"])), chunk["replicate"].tolist()
            return _Chunk(numbers, chunk["values"], about["failures"], about.get("checksums", []))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        return _Chunk([], np.empty(0), [], [])


def stored_runs(out: Path) -> list[Run]:
    return [Run.open(path.parent) for path in sorted(out.glob("runs/*/job.json"))]


def state_of(out: Path) -> set[tuple[Path, int]]:
    """It changes whenever a job writes to the folder."""
    paths = [*out.glob("runs/*/job.json"), *out.glob("runs/*/chunk-*.npz")]
    return {(path, path.stat().st_mtime_ns) for path in paths}
