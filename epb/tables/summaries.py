"""Tables of per-unit estimates, standard errors and degrees of freedom."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.tables import features
from epb.tables.reading import read_table
from epb.tables.table import Reading, Table, key

_NAMES = {
    "estimate": "estimate muhat z beta betahat coef coefficient effect effectsize logfc log2fc "
    "log2foldchange",
    "se": "se sehat sigmahat s stderr stderror standarderror sebeta",
    "variance": "s2 s2hat se2 sehat2 sigma2hat sigmahat2 ssquared variance var",
    "df": "df dof nu ν residualdof residualdf dfresidual degreesoffreedom",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_TOP_TABLE_NAMES = {"aveexpr", "t", "pvalue", "adjpval", "b"}
_R_EXPORT = (
    "write.csv(data.frame(id = rownames(fit), estimate = fit$coefficients[, k], "
    'se = fit$stdev.unscaled[, k] * fit$sigma, df = fit$df.residual), "summaries.csv", '
    "row.names = FALSE)"
)


@dataclass(frozen=True)
class ColumnNames:
    """The columns that the user named; the rest are recognised."""

    id: str | None = None
    estimate: str | None = None
    se: str | None = None
    variance: str | None = None
    df: str | None = None


def read_summaries(
    path: str, named: ColumnNames, df: float | None, reading: Reading
) -> pd.DataFrame:
    """Columns z, s2 and df, indexed by ID. A given `df` holds for every row."""
    expected = {*_ROLES, *features.ID_NAMES, *(key(name) for name in astuple(named) if name)}
    table = read_table(path, lambda cell: key(cell) in expected, reading)
    if not named.se and not named.variance:
        refuse_top_table(table)
    roles = _assign_roles(table, named, needs_df=df is None, decimal=reading.decimal)
    table, ids, origin = features.identify(table, named.id, roles.values(), reading)

    values = dict(zip(roles, table.numbers(list(roles.values()), reading.decimal), strict=True))
    for role in [role for role in roles if role != "estimate"]:
        table.refuse(values[role] < 0, roles[role], "is negative")
    if "se" in roles:
        table.refuse(values["se"] > 1e150, roles["se"], "is too large to square")
    meanings = {"se": "standard error S", "variance": "variance S²"}
    taken = [f"{meanings.get(role, role)} = {table.names[c]!r}" for role, c in roles.items()]
    if df is not None:
        taken.append(f"df = {df:g} for every row (--df)")
    reading.remark(f"Read {len(ids):,} rows of {table.source}: id = {origin}, {', '.join(taken)}.")
    s2 = values["se"] ** 2 if "se" in values else values["variance"]
    return pd.DataFrame({"z": values["estimate"], "s2": s2, "df": values.get("df", df)}, index=ids)


def _assign_roles(
    table: Table, named: ColumnNames, needs_df: bool, decimal: str | None
) -> dict[str, int]:
    chosen = {role: table.find(name) for role, name in vars(named).items() if name}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("one column cannot serve two purposes; check the column flags")
    free = [(i, _ROLES.get(key(n))) for i, n in enumerate(table.names) if i not in chosen.values()]

    def pick(roles: tuple[str, ...], what: str, remedy: str) -> dict[str, int]:
        found = [(role, chosen[role]) for role in roles if role in chosen]
        found = found or [(role, i) for role in roles for i, guess in free if guess == role]
        if [role for role, _ in found] == ["se", "variance"]:
            se, variance = table.numbers([i for _, i in found], decimal)
            if np.allclose(se**2, variance, rtol=1e-3, atol=0, equal_nan=True):
                found = found[:1]
        if len(found) > 1:
            candidates = listing(table.names[i] for _, i in found)
            raise InputError(
                f"{table.source} has several columns for {what}: {candidates}; {remedy}"
            )
        if not found:
            raise InputError(
                f"{table.source} has no column that clearly holds {what}; {remedy}. Its columns "
                f"are {listing(table.names, 30)}"
            )
        return dict(found)

    roles = pick(
        ("estimate",), "the estimates", "name one with --estimate (for a matrix, use epb compare)"
    )
    roles |= pick(
        ("se", "variance"), "their standard errors", "name one with --se (S) or --variance (S²)"
    )
    if needs_df:
        roles |= pick(
            ("df",), "the degrees of freedom", "give --df N, or name one with --df-column"
        )
    return roles


def refuse_top_table(table: Table) -> None:
    keys = set(map(key, table.names))
    if "adjpval" in keys and len(keys & _TOP_TABLE_NAMES) >= 3:
        raise InputError(
            f"{table.source} looks like limma's topTable, whose statistics are already moderated. "
            f"In R, export the unmoderated ones of coefficient k, for epb analyze:\n  {_R_EXPORT}"
        )
