import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def real_file(variable, default, name):
    """A real data file. Without it the test skips, unless EPB_REQUIRE_DATA=1."""
    path = Path(os.environ.get(variable, default)) / name
    if not path.is_file():
        reason = f"{name} is not in {path.parent}; see data/README.md, or set {variable}"
        if os.environ.get("EPB_REQUIRE_DATA") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    return path.resolve()


@pytest.fixture
def paper_file():
    return lambda name: real_file("EPB_DATA_DIR", ROOT / "data", name)


@pytest.fixture
def matrix_file():
    return lambda name: real_file("EPB_MATRIX_DIR", ROOT / "data", name)


@pytest.fixture
def reference():
    """Reads a table that scripts/make_references.R wrote."""
    import pandas as pd

    return lambda name, **options: pd.read_csv(
        ROOT / "tests" / "reference" / f"{name}.csv", **options
    )
