"""Tables of per-unit estimates, standard errors and degrees of freedom."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.formats.reading import open_file
from epb.omics.formats.table import Table, key
from epb.omics.tables import conventions, features, stacked
from epb.omics.tables.moderated import about_moderation, refuse_moderated
from epb.omics.tables.numbers import read_numbers, text_columns
from epb.omics.tables.options import Reading

_NAMES = {
    "estimate": "estimate muhat z beta betahat coef coefficient effect effectsize logfc log2fc "
    "log2foldchange",
    "se": "se sehat sigmahat s stderr stderror standarderror sebeta",
    "variance": "s2 s2hat se2 sehat2 sigma2hat sigmahat2 ssquared variance var",
    "df": "df dof nu ν residualdof residualdf dfresidual degreesoffreedom",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
Roles = dict[str, int]
_STATISTICS = ("z", "t", "zscore", "zvalue", "tvalue", "stat", "statistic", "tstatistic")


@dataclass(frozen=True)
class ColumnNames:
    """The columns that the user named; the rest are recognised."""

    id: str | None = None
    estimate: str | None = None
    se: str | None = None
    variance: str | None = None
    df: str | None = None


def read_summaries(
    path: str,
    named: ColumnNames,
    df: float | None,
    reading: Reading,
    contrast_columns: Sequence[str] = (),
) -> pd.DataFrame:
    """Columns z, s2 and df, indexed by ID. A given `df` holds for every row.

    Stacked comparisons add a column "contrast", and each to `carry` one named ("carry", name).
    """
    expected = {*_ROLES, *conventions.ID_COLUMNS, *(key(name) for name in astuple(named) if name)}
    numeric = {*_ROLES, *(key(name) for name in astuple(named)[1:] if name)}
    with open_file(path, reading) as read:
        table = read(lambda cell: key(cell) in expected, lambda cell: key(cell) in numeric)
        if not named.se and not named.variance:
            refuse_moderated(table)
        quiet = replace(reading, remark=lambda _: None)  # For columns that are only looked at.
        roles = _assign_roles(table, named, df is None, quiet)
        labels = stacked.label_columns(table)
        id_at = features.find_id_column(table, named.id, [*roles.values(), *labels])
        table = features.without_artefacts(table, id_at, reading)
        table = table if named.id else features.with_regions(table, id_at, roles.values())
        ids, origin = features.read_ids(table, id_at, reading)
        frame = _values(table, roles, df, reading).set_axis(ids)
        spread = table.names[roles.get("se", roles.get("variance", 0))]
        about_moderation(table, spread, frame["s2"].to_numpy(), frame["df"].to_numpy())
        _about_statistics(table, roles, frame, quiet)

        meanings = {"se": "standard error S", "variance": "variance S²"}
        taken = [f"{meanings.get(role, role)} = {table.title(c)}" for role, c in roles.items()]
        taken.insert(0, f"id = {origin}")
        if df is not None:
            taken.append(f"df = {df:g} for every row (--df)")
        reading.remark(f"Read {len(ids):,} rows of {table.source}: {', '.join(taken)}.")
        named_at = [table.find(name) for name in contrast_columns]
        label_at = named_at or stacked.stacked_by(table, id_at, labels)
        used = {id_at, *label_at, *roles.values()}
        stacked.about_pooling(table, id_at, label_at, used, reading)
        if label_at:
            texts = [table.labels(column) for column in label_at]
            frame["contrast"] = pc.binary_join_element_wise(*texts, ", ").to_numpy()
            count, by = frame["contrast"].nunique(), listing(table.names[c] for c in label_at)
            reading.remark(f"{count} comparisons are stacked by {by}; each is analysed on its own.")
        for name, column in features.carried_columns(table, reading.carry, used).items():
            frame["carry", name] = column.array
        return frame


def _values(table: Table, roles: Roles, df: float | None, reading: Reading) -> pd.DataFrame:
    columns = list(roles.values())
    rows = read_numbers(table, columns, reading, may_be_infinite=columns[:2])
    values = dict(zip(roles, rows, strict=True))
    estimate, spread = rows[:2]
    # An infinite change without a standard error marks a feature that one condition lacks.
    absent = np.isinf(estimate) & ~(np.isfinite(spread) & (spread > 0))
    spread[absent] = np.nan
    for own, column in zip(rows[:2], columns, strict=False):
        table.refuse(np.isinf(own) & ~absent, column, "is infinite; write a missing value as NA")
    for role in [role for role in roles if role != "estimate"]:
        table.refuse(values[role] < 0, roles[role], "is negative")
    if "se" in roles:
        table.refuse(spread > 1e150, roles["se"], "is too large to square")
    s2 = spread**2 if "se" in roles else spread
    return pd.DataFrame({"z": estimate, "s2": s2, "df": values.get("df", df)})


def _about_statistics(table: Table, roles: Roles, frame: pd.DataFrame, reading: Reading) -> None:
    """A column z may be the paper's Z, or an estimate already divided by its standard error."""
    name = table.names[roles["estimate"]]
    if key(name) not in _STATISTICS:
        return
    z, se = frame["z"].to_numpy(), np.sqrt(frame["s2"].to_numpy())
    usable = np.isfinite(z * se) & (se > 0) & (z != 0)
    if usable.sum() < 3 or np.allclose(se[usable], 1, rtol=0.05):
        return
    z, se, products = z[usable], se[usable], np.abs(z * se)[usable]
    for column in sorted(set(range(len(table.names))) - {*roles.values(), *text_columns(table)}):
        try:
            other = np.abs(read_numbers(table, [column], reading)[0][usable])
        except InputError:
            continue
        # In most rows, up to the rounding of a printed table.
        if np.mean(np.abs(products - other) <= 0.05 * products) > 0.7:
            seen = f"{table.source}: {name!r} equals {table.title(column)} over the standard error"
            raise InputError(f"{seen}, a test statistic; give --estimate {table.title(column)}")
    typical, ratio = np.median(np.abs(z)), np.median(np.abs(z / se))
    if key(name) != "z" or (z.size >= 20 and 0.5 < typical < 2 and not 0.35 < ratio < 3):
        seen = f"{name!r} looks like a test statistic, already divided by its standard error"
        caution(f"{seen}. If so, the p-values are wrong: name the estimates with --estimate.")


def _assign_roles(table: Table, named: ColumnNames, needs_df: bool, reading: Reading) -> Roles:
    chosen = {role: table.find(name) for role, name in vars(named).items() if name}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("one column cannot serve two purposes; check the column flags")
    free = [(i, _ROLES.get(key(n))) for i, n in enumerate(table.names) if i not in chosen.values()]

    def pick(roles: list[str], what: str, remedy: str) -> Roles:
        found = [(role, chosen[role]) for role in roles if role in chosen]
        found = found or [(role, i) for role in roles for i, guess in free if guess == role]
        if [role for role, _ in found] == ["se", "variance"]:
            se, variance = read_numbers(table, [i for _, i in found], reading)
            if np.allclose(se**2, variance, rtol=1e-3, atol=0, equal_nan=True):
                found = found[:1]
        if len(found) > 1:
            titles = listing(table.names[i] for _, i in found)
            raise InputError(f"{table.source} has several columns for {what}: {titles}; {remedy}")
        if not found:
            titles = listing(filter(None, table.names), 30)
            raise InputError(f"{table.source} has no column for {what} among {titles}; {remedy}")
        return dict(found)

    roles = pick(["estimate"], "the estimates", "give --estimate (for a matrix, use epb compare)")
    roles |= pick(["se", "variance"], "their standard errors", "give --se (S) or --variance (S²)")
    if needs_df:
        roles |= pick(["df"], "the degrees of freedom", "give --df N, or --df-column")
    return roles
