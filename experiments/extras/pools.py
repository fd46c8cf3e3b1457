"""Real data with a known truth: pools of replicates, and a spike-in."""

import tarfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epb._support.arrays import Floats, Mask
from epb.errors import InputError
from epb.omics.matrix.counts import expressed
from epb.omics.matrix.normalisation import tmm_factors
from epb.omics.tables.conventions import TALLY_ROWS

from ..engine.downloads import PinnedFile

FILES = {
    "yeast": ("wild_type", "excluded"),
    "snf2": ("wild_type", "excluded", "knockout"),
    "pickrell": ("yoruba_counts", "yoruba_targets"),
    "ups1": ("spike_in",),
}
MORE_FILES = {"sex": FILES["pickrell"], "dendritic": ("dendritic_counts", "dendritic_samples")}
# Blischak et al. dropped a sample of each. So many PEOPLE remain.
_INCOMPLETE_PEOPLE = ("s01", "s04", "r02", "r06", "r18")
PEOPLE = 20
DOSES = (50, 125, 250, 500, 2500, 5000, 12500, 25000, 50000)


class Pool(NamedTuple):
    """Genes × replicates, and each gene's variance of log-CPM over all of them."""

    counts: Floats
    variance: Floats
    logs: Floats
    """Log-CPM of the genes that most replicates express."""
    expressed: Mask


def locate(comparison: str, files: Mapping[str, PinnedFile]) -> tuple[Path, ...]:
    needed = [files[name] for name in (FILES | MORE_FILES).get(comparison, ())]
    for file in needed:
        if not file.available:
            raise InputError(f"no {file.file_name}: {file.location}.\n  {file.remedy}")
    return tuple(Path(file.location).absolute() for file in needed)


@cache
def yeast(archive: Path, excluded: Path) -> Pool:
    """The replicates that Gierliński et al. found clean."""
    bad, columns = tuple(excluded.read_text().split()), {}
    with tarfile.open(archive) as members:
        for member in members:
            if (file := members.extractfile(member)) and not member.name.startswith(bad):
                columns[member.name] = pd.read_csv(file, sep="\t", header=None, index_col=0)[1]
    counts = pd.DataFrame(columns).drop(list(TALLY_ROWS), errors="ignore")
    return _pool(counts.sort_index().sort_index(axis=1))


@cache
def pickrell(counts: Path, targets: Path, gender: str = "female") -> Pool:
    sheet = pd.read_csv(targets, index_col=0)
    return _pool(pd.read_csv(counts, index_col=0)[sheet.index[sheet["gender"] == gender]])


@cache
def dendritic(counts: Path, samples: Path) -> Pool:
    """Twenty people, each with an infected sample and then one that is not."""
    sheet = pd.read_csv(samples, sep="\t").sort_values(["individual", "treatment"])
    names = sheet["id"][~sheet["individual"].isin(_INCOMPLETE_PEOPLE)]
    return _pool(pd.read_csv(counts, sep="\t", index_col=0)[names])


def _pool(table: pd.DataFrame) -> Pool:
    counts = np.asfortranarray(table.to_numpy(float))
    kept = counts[rows := expressed(counts, np.ones((counts.shape[1], 1)))]
    sizes = kept.sum(axis=0)
    logs = np.log2((counts + 0.5) / (sizes * tmm_factors(kept, sizes)))
    return Pool(counts, logs.var(axis=1, ddof=1), logs[rows] + np.log2(1e6), rows)


@cache
def spike_in(path: Path) -> tuple[pd.DataFrame, Mask]:
    """LFQ intensities of the proteins that are clearly spiked or clearly yeast, and which."""
    table = pd.read_csv(path, sep="\t", low_memory=False)
    spiked, background = (
        table["Fasta headers"].str.contains(mark, na=False) for mark in ("generic_ups", "YEAST")
    )
    clear = (spiked != background) & (table["Reverse"] != "+")
    intensities = table.loc[clear].filter(regex="^LFQ intensity ")
    return intensities.rename(columns=lambda name: name.split()[-1]), spiked[clear].to_numpy()
