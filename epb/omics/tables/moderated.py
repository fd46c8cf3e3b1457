"""Tables whose standard errors have already borrowed from other features."""

import numpy as np
from scipy import special

from epb._support import units
from epb._support.arrays import Floats
from epb.errors import InputError, caution
from epb.omics.formats.table import Table, key
from epb.omics.tables.conventions import MODERATED_TABLES

_R_EXPORT = (
    "In R, export the unmoderated ones of coefficient k, for epb analyze:\n  "
    "write.csv(data.frame(id = rownames(fit), estimate = fit$coefficients[, k], "
    'se = fit$stdev.unscaled[, k] * fit$sigma, df = fit$df.residual), "summaries.csv", '
    "row.names = FALSE)"
)
_CONSEQUENCE = "Moderating them again makes the p-values too small; give epb compare the matrix"


def _tool(table: Table) -> str | None:
    keys = set(map(key, table.names))
    fits = (tool for tool, signs in MODERATED_TABLES.items() if any(sign <= keys for sign in signs))
    return next(fits, None)


def refuse_moderated(table: Table) -> None:
    if tool := _tool(table):
        advice = _R_EXPORT if "limma" in tool else f"{_CONSEQUENCE} that they came from"
        raise InputError(f"{table.source} looks like {tool}, already moderated. {advice}")


def about_moderation(table: Table, se_name: str, s2: Floats, df: Floats) -> None:
    """Caution on the marks that moderation leaves, whatever the columns are called."""
    used = units.informative(s2, df)
    s2, df = s2[used], df[used]
    if (tool := _tool(table)) and key(se_name) in ("se", "lfcse", "seb"):
        sign = f"the table looks like {tool}"
    elif s2.size < 20:
        return
    elif np.ptp(df % 1) < 1e-6 < df[0] % 1:
        sign = "all degrees of freedom end in one fraction, as they do once a prior's are added"
    elif np.log(s2).var() < special.zeta(2, df / 2).mean() * (0.8 - 6 / np.sqrt(s2.size)):
        sign = "they vary less than estimates with these degrees of freedom must"
    else:
        return
    caution(f"The standard errors may already be moderated: {sign}. {_CONSEQUENCE} instead.")
