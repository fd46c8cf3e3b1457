"""A file past a limit on its size is refused."""

import gzip
import lzma

import pytest
from tiny_table import CLEAN, SAMPLES

import epb
from epb._support import limits
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("RATIO_FROM_BYTES", 1000, gzip.compress(CLEAN.encode() * 99_999), "200 times its size"),
        ("UNPACKED_BYTES", 1000, lzma.compress(CLEAN.encode() * 99), "GiB, which is the limit"),
        ("LINE_BYTES", 1000, b"x" * 2000, "a line of over"),
        ("ROWS", 1, CLEAN.encode(), "rows of .*: 2 is past the limit of 1"),
        ("COLUMNS", 3, CLEAN.encode(), "fields of line 1"),
    ],
)
def test_limits(limit, value, content, message, save, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(content), SAMPLES, Reading())
