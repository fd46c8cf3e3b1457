"""Remember what each output was made from, so that a second run can skip it."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epb._support.files import write_text

from ..engine.provenance import digest


class Stamp:
    def __init__(self, results: Path, out: Path, target: str, inputs: Any) -> None:
        self._path = results / "stamps" / f"{target}-{digest(str(out.resolve()))}.json"
        self._inputs = digest(inputs)

    def current_files(self) -> list[Path]:
        """The target's files, if it was made from the same inputs and they are untouched."""
        try:
            record = json.loads(self._path.read_bytes())
            files = list(map(Path, record["files"]))
            return files if record == self._record(files) else []
        except (OSError, ValueError, KeyError, TypeError):
            return []

    def save(self, files: Iterable[Path]) -> None:
        write_text(self._path, json.dumps(self._record(files)))

    def _record(self, files: Iterable[Path]) -> dict[str, Any]:
        hashes = {
            str(path.resolve()): hashlib.sha256(path.read_bytes()).hexdigest() for path in files
        }
        return {"inputs": self._inputs, "files": hashes}
