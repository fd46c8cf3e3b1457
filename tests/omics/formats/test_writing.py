"""The writer of text tables, against pandas."""

import io

import numpy as np
import pandas as pd

from epb.omics.formats import writing


def test_text_tables_are_written_as_pandas_writes_them():
    rng = np.random.default_rng(0)
    numbers = rng.standard_normal(4000) * 10.0 ** rng.integers(-25, 25, 4000)
    numbers[:10] = [0, -0.0, 1, np.nan, np.inf, 5e-324, 1e-4, 1e-10, 1e16, 123456789.5]
    texts = np.resize(np.array(["a,b", 'q"', "", " x", "t\tb", "n\nl", "é", None]), 4000)
    part = {"id": texts, "x": numbers, "yes": numbers > 0, "n,": np.arange(4000)}
    for delimiter in ",\t":
        writing.write_text_table([part], written := io.BytesIO(), delimiter)
        expected = pd.DataFrame(part).to_csv(sep=delimiter, index=False, lineterminator="\n")
        assert written.getvalue().decode() == expected
