"""One small study with a known answer, and a way to run the command on its files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

NAMES, GROUPS = [f"s{i}" for i in range(1, 9)], [*"aaaabbbb"]
IDS = [f"g{i}" for i in range(40)]
SHEET = pd.DataFrame({"sample": NAMES, "group": GROUPS})
VALUES = np.random.default_rng(1).normal(8, 1, (40, 8)).round(3)
MATRIX = pd.DataFrame(VALUES, pd.Index(IDS, name="gene"), NAMES)
ROWS = MATRIX.T.rename_axis("sample")
LONG = MATRIX.melt(ignore_index=False, var_name="sample")
ESTIMATE = VALUES[:, 4:].mean(axis=1) - VALUES[:, :4].mean(axis=1)
HEADER, BODY = MATRIX.to_csv().split("\n", 1)
SHAPES = ["columns", "rows", "long"]
TEST = "--design ~group --contrast group b a --method ttest"


def shaped(matrix, shape, title="sample"):
    """A table without an index, with the samples in columns, in rows, or long."""
    matrix = matrix.rename_axis(columns=title)
    if shape == "long":
        return matrix.melt(ignore_index=False).reset_index()
    return (matrix.T if shape == "rows" else matrix).reset_index()


def numbered(table, first=1):
    """With row numbers, as R (from 1) and pandas (from 0) save them."""
    return table.set_axis(range(first, first + len(table))).reset_index(names="")


class Command:
    def __init__(self, cli):
        self._cli = cli

    def _run(self, table, sheet, flags, test, code):
        Path("m").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        if sheet is not None:
            sheet.to_csv("s", index=False)
            flags += " --samples s"
        return self._cli(f"compare m {test} {flags}", code)

    def stop(self, table, sheet=SHEET, flags="", test=TEST):
        return self._run(table, sheet, flags, test, 2)[1].splitlines()[-1]

    def result(self, table, sheet=SHEET, flags="", test=TEST):
        return self._run(table, sheet, flags, test, 0)

    def right(self, table, sheet=SHEET, flags="", test=TEST, without=(), ids=IDS):
        """Checks the IDs and estimates, and gives the messages."""
        result, messages = self.result(table, sheet, flags, test)
        kept = MATRIX[: len(ids)].drop(columns=list(without))
        expected = kept.filter(NAMES[4:]).mean(axis=1) - kept.filter(NAMES[:4]).mean(axis=1)
        assert result.id.tolist() == list(map(str, ids))
        assert_allclose(result.estimate, expected, atol=1e-9)
        return messages


def flags_in(message):
    return re.findall(r"""--[a-z2-]+(?:[ =](?:'[^']*'|"[^"]*"))?""", message)


def doubts(messages):
    """The cautions about reading, without those about the values."""
    return re.findall(r"Caution: (?!.* estimates are|The bulk)(.*)", messages)


def assert_right(outcome, estimate=ESTIMATE):
    assert_allclose(outcome[0].estimate, estimate, atol=1e-9)


def without_lines(text, message):
    """Deletes the lines that a message names."""
    first, last = re.search(
        r"delete (?:the )?lines? (?:from )?(\d+)(?: to (\d+)| on)?", message
    ).groups()
    last = last or (10**6 if message.endswith(" on") else first)
    lines = text.splitlines(keepends=True)
    return "".join(lines[: int(first) - 1] + lines[int(last) :])


def line(*cells):
    return ",".join(map(str, cells)) + "\n"
