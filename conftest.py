"""What pytest collects, and the names that docstring examples may use without importing them."""

from importlib.util import find_spec

import numpy as np
import pytest

import epb

collect_ignore = [] if find_spec("anndata") else ["tests/test_anndata.py"]


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace.update(epb=epb, np=np)
