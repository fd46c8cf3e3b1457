"""The names that docstring examples may use without importing them."""

import numpy as np
import pytest

import epb


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace.update(epb=epb, np=np)
