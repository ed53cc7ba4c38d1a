"""Tidy tables of time series, and the wide form that the computations use: a column for each series."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, listing
from dea_pipeline.tables.schema import Column, Schema
from dea_pipeline.tables.values import cell_text, period_of

UNNAMED = "value"
"""The one series of a table without a `series` column."""
PERIOD = Column("period", "period", "Such as 2018 or 2018Q1.", aliases=("quarter", "year"))
TIME_SERIES = Schema(
    "series",
    "One or more time series.",
    (
        Column("series", "text", "A name for each series.", required=False),
        PERIOD,
        Column("value", "number", "Empty only before a series starts or after it ends.", blank_ok=True),
    ),
    key=("series", "period"),
)


def quarter_named(label: object, where: str) -> pd.Period:
    period = period_of(cell_text(label)) or ""
    if "Q" not in period:
        raise InputError(f"{where}: '{label}' is not a quarter. Write it like 2018Q1.")
    return pd.Period(period, "Q")


def quarters_of(first_year: int, last_year: int) -> pd.PeriodIndex:
    return pd.period_range(f"{first_year}Q1", f"{last_year}Q4", freq="Q", name="period")


def require_columns(table: pd.DataFrame, columns: Iterable[str], where: str) -> None:
    if lacking := [column for column in columns if column not in table]:
        raise InputError(f"{where}: needs the column {listing(lacking)}. It has {listing(table.columns)}.")
    if table.empty:
        raise InputError(f"{where}: has no rows.")


def by_quarter(table: pd.DataFrame, where: str, value: str = "value") -> pd.DataFrame:
    """Whole years of quarters, NaN outside each series' span. A gap is an error."""
    require_columns(table, ("period", value), where)
    rows, labels = pd.factorize(table["period"], use_na_sentinel=False)
    quarters = pd.PeriodIndex([quarter_named(label, where) for label in labels])
    index = quarters_of(quarters.year.min(), quarters.year.max())
    return _spread(table, index, index.get_indexer(quarters)[rows], value, where)


def by_year(table: pd.DataFrame, where: str, value: str = "value") -> pd.DataFrame:
    require_columns(table, ("period", value), where)
    rows, labels = pd.factorize(table["period"], use_na_sentinel=False)
    periods = [period_of(cell_text(label)) or "" for label in labels]
    for label, period in zip(labels, periods, strict=True):
        if not period.isdigit():
            raise InputError(f"{where}: '{label}' is not a year. Give one figure a year, such as for 2018.")
    years = np.array(periods, dtype=int)
    index = pd.RangeIndex(years.min(), years.max() + 1, name="period")
    return _spread(table, index, (years - years.min())[rows], value, where)


def tidy(**columns: pd.DataFrame) -> pd.DataFrame:
    """`series, period` and a column for each wide table, wherever the first has a value."""
    first = next(iter(columns.values()))
    series, periods = np.nonzero(first.notna().to_numpy().T)
    values = {name: wide.reindex_like(first).to_numpy()[periods, series] for name, wide in columns.items()}
    labels = {"series": first.columns.take(series), "period": first.index.astype("str").take(periods)}
    return pd.DataFrame(labels | values)


def named_like(result: pd.DataFrame, *given: pd.DataFrame) -> pd.DataFrame:
    """Without the `series` column, unless one of the tables that were given had it."""
    return result if any("series" in table for table in given) else result.drop(columns="series")


def annual_sums(quarterly: pd.DataFrame) -> pd.DataFrame:
    """NaN for a year that lacks a quarter."""
    return quarterly.groupby(quarterly.index.year).sum(min_count=4)


def each_quarter(annual: pd.DataFrame, quarters: pd.PeriodIndex, years_back: int = 0) -> pd.DataFrame:
    """Each quarter with the figure of its year, or of an earlier one."""
    return annual.reindex(quarters.year - years_back).set_axis(quarters)


def places(faulty: pd.DataFrame) -> str:
    """Names the series and periods at which a wide table of flags is set."""
    flags = faulty.to_numpy()
    named = [
        ("" if name == UNNAMED else f"series '{name}' in ") + listing(faulty.index[flags[:, place]])
        for place, name in zip(
            np.flatnonzero(flags.any(axis=0))[:5], faulty.columns[flags.any(axis=0)], strict=False
        )
    ]
    rest = flags.any(axis=0).sum() - len(named)
    return "; ".join(named) + (f"; and {rest:,} more series" if rest else "")


def refuse(faulty: pd.DataFrame, where: str, fault: str, remedy: str) -> None:
    """An error if any flag is set. The places follow `fault`."""
    if faulty.to_numpy().any():
        raise InputError(f"{where}: {fault} {places(faulty)}. {remedy}")


def require_one_sign(wide: pd.DataFrame, where: str, remedy: str) -> None:
    """For series that are used as ratios."""
    refuse(wide == 0, where, "the value is zero for", remedy)
    signs = np.sign(wide)
    refuse(signs * signs.shift() < 0, where, "the sign changes for", remedy)


def _spread(table: pd.DataFrame, index: pd.Index, rows: np.ndarray, value: str, where: str) -> pd.DataFrame:
    columns, names = np.zeros(len(table), dtype=int), pd.Index([UNNAMED])
    if "series" in table:
        columns, names = pd.factorize(table["series"], sort=True)
        if (columns < 0).any():
            raise InputError(f"{where}: a row for {index[rows[columns.argmin()]]} has no series. Name it.")

    def wide(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.reshape(len(index), len(names)), index, pd.Index(names), copy=False)

    cells, values = rows * len(names) + columns, np.full(len(index) * len(names), np.nan)
    refuse(wide(np.bincount(cells, minlength=len(values)) > 1), where, "there are two rows for", "Keep one.")
    try:
        values[cells] = table[value].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: '{value}' must hold numbers: {error}.") from None
    refuse(wide(np.isinf(values)), where, "the value is infinite for", "Give a finite number.")
    given = ~np.isnan(values).reshape(len(index), len(names))
    inside = np.logical_or.accumulate(given) & np.logical_or.accumulate(given[::-1])[::-1]
    refuse(wide(inside & ~given), where, "there is a gap: no value for", "Fill it in.")
    refuse(wide(given | ~given.any(axis=0)) & ~given, where, "there is no value at all for", "Fill it in.")
    return wide(values)
