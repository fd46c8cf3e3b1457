"""Public files, pinned by checksum: found on disk, or else downloaded."""

import hashlib
import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

import requests
from tqdm import tqdm
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from epb._support.files import atomic_path
from epb.errors import InputError

PAUSES = (1, 2, 4, 8)
_LONGEST_PAUSE = 300
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class PinnedFile:
    path: str
    checksum: str
    cache: str
    url: str

    @property
    def file_name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def address(self) -> str:
        return f"{self.url}/{self.path}"

    @property
    def folders(self) -> list[Path]:
        """Where the file is looked for, in order. Downloads go to the last."""
        return [Path(folder) for folder in (os.environ.get("EPB_DATA_DIR"), self.cache) if folder]

    @cached_property
    def location(self) -> Path | str:
        """The verified file, or else the reason that there is none."""
        for path in (folder / self.file_name for folder in self.folders):
            if path.is_file():
                self._verify(path, str(path))
                return path
        if os.environ.get("EPB_OFFLINE", "0") not in ("", "0"):
            return "EPB_OFFLINE forbids the download"
        for usual_pause in (*PAUSES, None):
            try:
                with atomic_path(path) as temporary:
                    self._download(temporary)
                    self._verify(temporary, self.address)
                return path
            except _Failure as failure:
                reason, least_pause = failure.args
            if usual_pause is None or least_pause > _LONGEST_PAUSE:
                break
            pause = max(usual_pause, least_pause)
            print(f"{self.file_name}: {reason}; trying again in {pause:.0f} s", file=sys.stderr)
            time.sleep(pause)
        return f"the download failed ({reason})"

    @property
    def available(self) -> bool:
        return isinstance(self.location, Path)

    @property
    def remedy(self) -> str:
        return f"Get {self.address}\n  and save it as {self.folders[0] / self.file_name}"

    def _download(self, target: Path) -> None:
        try:
            with requests.get(self.address, stream=True, timeout=60) as response:
                if response.status_code != 200:
                    raise _refusal(response)
                size = response.headers.get("Content-Length", "")
                total = int(size) if size.isdecimal() else None
                interval = 0.5 if os.isatty(2) else 30
                bar = tqdm(
                    desc=self.file_name,
                    total=total,
                    unit="B",
                    unit_scale=True,
                    mininterval=interval,
                )
                with bar, target.open("wb") as file:
                    for block in response.iter_content(1 << 16):
                        file.write(block)
                        bar.update(response.raw.tell() - bar.n if total else len(block))
        except requests.exceptions.ChunkedEncodingError:
            raise _Failure("HTTP 200, but the body was cut short", 0) from None
        except requests.RequestException as error:
            raise _Failure(type(error).__name__, 0) from None

    def _verify(self, path: Path, origin: str) -> None:
        kind, content = self.checksum.partition(":")[0], path.read_bytes()
        if kind == "git-blob":
            found = hashlib.sha1(b"blob %d\0%b" % (len(content), content)).hexdigest()
        else:
            found = hashlib.new(kind, content).hexdigest()
        if f"{kind}:{found}" != self.checksum:
            raise InputError(
                f"{origin} has the checksum {kind}:{found}, but the pinned file has "
                f"{self.checksum}; it is damaged or another file"
            )


class _Failure(Exception):
    """Its arguments are the reason, and the seconds that must pass before another try."""


def _refusal(response: requests.Response) -> _Failure:
    reason = f"HTTP {response.status_code} {response.reason}".strip()
    if response.status_code not in _PASSING_STATUSES:
        return _Failure(reason, float("inf"))
    with suppress(KeyError, InvalidHeader):
        wait = Retry().parse_retry_after(response.headers["Retry-After"])
        return _Failure(f"{reason}, asking for a pause of {wait:.0f} s", wait)
    return _Failure(reason, 0)
