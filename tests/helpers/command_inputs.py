"""What the tests of the `epb` command give it."""

from checkout import REFERENCE

COMPARE = f"compare {REFERENCE}/matrix_gappy.csv --samples {REFERENCE}/samples.csv"
HOSTILE = ["<b>x</b>", "$x_1$", "=1+1", r"$\nosuch{$", "#N/A", "007"]
