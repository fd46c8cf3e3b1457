"""Seeded pairs of files with a known answer, rich in what the design does not use."""

import random
from typing import NamedTuple

import numpy as np
import pandas as pd

NAMES = {
    "text": "S{}".format,
    "words": lambda i: f"mouse {'abcdefghijklmnop'[i - 1]}-liver",
    "numbers": str,
    "large numbers": lambda i: str(2300 + 7 * i),
    "padded": "{:03d}".format,
}
FORMS = ["{}", "{}", "{}", "Intensity {}", "{}_IP", "/runs/{}.raw"]
FEATURES = ["g{}", "{}", "Peak_{}"]


class Files(NamedTuple):
    matrix: pd.DataFrame
    sheet: pd.DataFrame | None
    values: pd.DataFrame
    """Features by the sheet's samples."""
    groups: pd.Series

    @property
    def estimate(self):
        means = self.values.T.groupby(self.groups).mean()
        return means.loc["b"] - means.loc["a"]

    def write(self):
        """Gives the paths."""
        self.matrix.to_csv("matrix.csv", index=False)
        if self.sheet is None:
            return ["matrix.csv"]
        self.sheet.to_csv("sheet.csv", index=False)
        return ["matrix.csv", "sheet.csv"]


def shuffled(items, rng):
    return rng.sample(list(items), len(items))


def generate(seed, n_absent=0):
    rng, kind = random.Random(seed), list(NAMES)[seed % len(NAMES)]
    shape, feature = rng.choice(["columns", "rows", "long"]), rng.choice(FEATURES)
    is_text, is_own_sheet = kind in ("text", "words"), rng.random() < 0.2 and not n_absent
    is_own_sheet &= shape != "columns"
    n, n_features = rng.choice([6, 8, 12]), rng.choice([25, 40])
    # In a row each, run_1 beside features 1, 2, 3 has two readings, and the header's comes first.
    is_bare = is_own_sheet or (not is_text and shape == "rows" and feature != "g{}")
    form = "{}" if is_bare else rng.choice(FORMS)
    names = [NAMES[kind](i + 1) for i in range(n + (0 if is_own_sheet else rng.choice([0, 3])))]
    ids = [feature.format(i + 1) for i in range(n_features)]
    draws = np.random.default_rng(seed).normal(8, 1, (n_features, len(names) + n)).round(3)
    inputs = [f"IN{letter}" for letter in "ABCDEFGHIJKL"[:n]]
    everything = pd.DataFrame(draws, ids, [*names, *inputs])
    groups = pd.Series(shuffled("ab" * (n // 2), rng), names[:n])

    unused = {
        "run_order": shuffled(range(1, n + 1), rng),
        "age": rng.sample(range(20, 20 + 2 * n), n),
        "well": shuffled([f"{row}{i}" for row in "CF" for i in range(1, 7)], rng)[:n],
        "batch": [1 + i % 2 for i in range(n)],
    }
    # Numbers inside labels yield to a column of text that the matrix has as it is.
    if is_text or form == "{}":
        unused |= {"partner": names[1:n] + names[:1], "input": inputs}
    unused = {title: cells for title, cells in unused.items() if rng.random() < 0.5}
    title = rng.choice(["sample", "Sample ID", "Animal"])
    facts = pd.DataFrame({title: names[:n], "group": groups.to_numpy(), **unused})
    absent = rng.sample(names[:n], n_absent)
    labels = {name: form.format(name) for name in names if name not in absent}
    if "input" in unused and not is_own_sheet:
        labels |= {name: name for name in inputs}
    table = everything[shuffled(labels, rng)].rename(columns=labels)

    sheet = _in_any_order(facts.sample(frac=1, random_state=seed), title, rng)
    is_titled = is_own_sheet or not is_text
    down = title if is_titled else rng.choice([title, "run", "tube", ""])
    matrix = _shaped(table, shape, down, rng)
    if is_own_sheet:
        # Unlike text, unused numbers beside the features could be features.
        text = facts.drop(columns=["run_order"], errors="ignore")
        matrix, sheet = text.merge(matrix, on=title), None
    kept = [name for name in names[:n] if name not in absent]
    return Files(matrix, sheet, everything[kept], groups[kept])


def with_row_numbers(seed):
    """The files as R or pandas save them, also after sorting and filtering, under odd titles."""
    files, rng = generate(seed), random.Random(-seed)
    matrix, sheet = files.matrix, files.sheet
    if sheet is not None:
        (title,) = sheet.filter(regex="(?i)sample|animal")
        odd = rng.choice(["Animal", "Patient", "library", "Specimen"])
        sheet = _in_any_order(sheet.rename(columns={title: "Animal"}), "Animal", rng)
        sheet = sheet.rename(columns={"Animal": odd})
        matrix = matrix.rename(columns={title: odd})
    on = rng.choice(["matrix", "sheet", "both"])
    if on != "sheet" and "" not in matrix:
        matrix = _numbered(matrix, rng)
    if on != "matrix" and sheet is not None:
        sheet = _numbered(sheet, rng)
    return files._replace(matrix=matrix, sheet=sheet)


def _numbered(table, rng):
    first, n = rng.choice([0, 1]), len(table)
    numbers = rng.sample(range(first, first + n * rng.choice([1, 3])), n)
    return table.set_axis(rng.choice([numbers, sorted(numbers)])).reset_index(names="")


def _in_any_order(table, title, rng):
    """Without a usual title, only its place tells the column of names."""
    order = shuffled(table.columns, rng)
    if title == "Animal":
        order.sort(key=lambda name: name != title)
    return table[order]


def _shaped(table, shape, down, rng):
    if shape == "rows":
        return table.T.rename_axis(down).reset_index()
    chromosomes = [rng.randint(1, 14) for _ in table.index]
    about = {"chromosome": chromosomes, "description": [f"kinase {c}" for c in chromosomes]}
    about = {title: cells for title, cells in about.items() if rng.random() < 0.5}
    wide = table.assign(**about).rename_axis("gene").reset_index()
    if shape == "long":
        wide = wide.melt(["gene", *about], var_name=down or "tube")
        wide = wide.sample(frac=1, random_state=rng.randrange(99))
    return wide[shuffled(wide.columns, rng)]
