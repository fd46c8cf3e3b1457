"""From bytes to cells and back: text, workbooks, Parquet, h5ad and compression."""
