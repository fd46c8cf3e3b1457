"""Diagnostic plots. Each takes results of `analyze` or `compare`, and optionally where to draw.

Results drawn together must come from the same data. Variances are shown on the scale of the
prior: residual variances for `compare`, divided by the trend or `scale` if there is one.
"""

from epb.plots.decisions import pvalue_strata, rejection_regions
from epb.plots.effects import ma, volcano
from epb.plots.variances import priors, trend, variance_histogram

__all__ = [
    "ma",
    "priors",
    "pvalue_strata",
    "rejection_regions",
    "trend",
    "variance_histogram",
    "volcano",
]
