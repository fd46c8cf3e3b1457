"""The paper's data sets: found or downloaded, verified, and analysed."""

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

import pandas as pd
import pooch

from epb._support.files import atomic_path
from epb.analysis import analyze
from epb.errors import InputError
from epb.result import Result

METHODS = ("npmle", "limma", "ttest")


@dataclass(frozen=True)
class Dataset:
    title: str
    path: str
    checksum: str
    se_column: str
    df: float
    alpha: float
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
        try:
            with atomic_path(path) as temporary:
                pooch.HTTPDownloader(timeout=60)(self.address, str(temporary), None)
                self._verify(temporary, self.address)
        except OSError as error:
            return f"the download failed ({type(error).__name__})"
        return path

    @property
    def available(self) -> bool:
        return isinstance(self.location, Path)

    @cached_property
    def results(self) -> dict[str, Result]:
        """Each method's result on the rows that the paper keeps."""
        table = pd.read_csv(self.location)
        if "residual_dof" in table:
            table = table[table["residual_dof"] == self.df]
        z, s2 = table["mu_hat"].to_numpy(), table[self.se_column].to_numpy() ** 2
        return {method: analyze(z, s2, self.df, method, self.alpha) for method in METHODS}

    def _verify(self, path: Path, origin: str) -> None:
        kind, content = self.checksum.partition(":")[0], path.read_bytes()
        if kind == "git-blob":
            found = hashlib.sha1(b"blob %d\0%b" % (len(content), content)).hexdigest()
        else:
            found = hashlib.new(kind, content).hexdigest()
        if f"{kind}:{found}" != self.checksum:
            raise InputError(
                f"{origin} has the checksum {kind}:{found}, but the paper's file has "
                f"{self.checksum}; it is damaged or another file"
            )
