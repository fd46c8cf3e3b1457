"""The real data set that ships with the package."""

from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).with_name("example_data")
MATRIX = FOLDER / "matrix.csv.gz"
SAMPLES = FOLDER / "samples.csv"
CREDIT = (
    "Acute lymphoblastic leukaemia, 3 B-cell and 3 T-cell patients. Data: Chiaretti et al. (2004), "
    "Blood 103(7), from Bioconductor's ALL package by Xiaochun Li (Artistic-2.0)."
)


def load_example() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A matrix of log2 expression (12,625 probes by 6 leukaemia patients) and its sample sheet.

    The data are from Chiaretti et al. (2004), through Bioconductor's ALL package (Artistic-2.0).
    """
    return pd.read_csv(MATRIX, index_col=0), pd.read_csv(SAMPLES, dtype=str).set_index("sample")
