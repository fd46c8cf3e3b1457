"""A small job of the study, run in a folder of its own."""

from functools import partial

import pytest
from studies import run_in


@pytest.fixture
def run(tmp_path):
    return partial(run_in, tmp_path)
