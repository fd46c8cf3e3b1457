"""Ways to save, load and analyse the small data sets of tests/helpers."""

from functools import partial
from pathlib import Path

import four_groups
import numpy as np
import pandas as pd
import pytest
from small_study import SHEET, TEST, Command

import epb


@pytest.fixture
def matrix():
    rng = np.random.default_rng(0)
    values = rng.uniform(16, 26, (200, 1)) + rng.normal(0, 0.3, (200, 12))
    return pd.DataFrame(values, [f"g{i}" for i in range(200)], four_groups.NAMES)


@pytest.fixture
def compare(matrix):
    defaults = {"design": "~ group", "contrast": ("group", "b", "a"), "method": "ttest"}
    return partial(epb.compare, matrix=matrix, samples=four_groups.SHEET, **defaults)


@pytest.fixture
def save(tmp_path):
    def save(content, name="table"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(matrix, sheet=None, **options):
        text = matrix.to_csv() if isinstance(matrix, pd.DataFrame) else matrix
        Path("matrix").write_bytes(text.encode() if isinstance(text, str) else text)
        if sheet is not None:
            Path("sheet").write_text(sheet if isinstance(sheet, str) else sheet.to_csv(index=False))
        return epb.load_tables(Path("matrix"), None if sheet is None else "sheet", **options)

    return load


@pytest.fixture
def run(cli):
    def run(matrix, sheet=SHEET, flags="", code=0, test=TEST):
        """Gives the table and the messages, or the stop's line."""
        Path("m").write_text(matrix if isinstance(matrix, str) else matrix.to_csv())
        if sheet is not None:
            sheet.to_csv("s", index=False)
            flags += " --samples s"
        table, messages = cli(f"compare m {test} {flags}", code)
        assert "''" not in messages
        return messages.splitlines()[-1] if code else (table, messages)

    return run


@pytest.fixture
def command(cli):
    return Command(cli)
