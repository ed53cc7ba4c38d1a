"""The national input-output table, whatever layout it came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, listing, suggest
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.sources.io_layouts import PERSONS, ColumnKind, Layout, RowKind, read_workbook
from dea_pipeline.sources.schemas import IO_TABLE
from dea_pipeline.tables.reader import read_table
from dea_pipeline.tables.schema import ReadOptions

COSTS = ("imports", "product_taxes", "other_taxes", "compensation", "surplus")
FINAL_USES = ("government", "capital", "exports")
_PURCHASES = ("domestic", "imports", "product_taxes")
_ROWS_OF = {"visitors": ("imports",), "residents_abroad": ("imports",)}


@dataclass(frozen=True)
class IOTable:
    """At basic prices, in currency units. Industries and categories are sorted by code.

    `intermediates` is (supplier, user) and `households` (supplier, category). `industries` has a row
    for each code with `COSTS`, domestic `FINAL_USES`, `PERSONS`, the stated `output` (NaN if not given)
    and the gap that rounding `allowed`. `categories` has `imports` and `product_taxes`, and so has
    `final_uses` for each of `FINAL_USES`.
    """

    file: str
    industries: pd.DataFrame
    categories: pd.DataFrame
    final_uses: pd.DataFrame
    intermediates: Array
    households: Array
    visitors: float
    residents_abroad: float

    @property
    def uses(self) -> Array:
        """Each industry's row sum: its output."""
        final = self.industries[list(FINAL_USES)].sum(axis=1).to_numpy()
        return self.intermediates.sum(axis=1) + self.households.sum(axis=1) + final

    def balance(self) -> pd.DataFrame:
        """`industry, uses, inputs, allowed`. A stated output is compared with the row sum too."""
        table = self.industries
        inputs = self.intermediates.sum(axis=0) + table[list(COSTS)].sum(axis=1)
        sums = pd.DataFrame({"uses": self.uses, "inputs": inputs, "allowed": table["allowed"]})
        stated = sums.assign(inputs=table["output"]).dropna().rename(index="{} (stated output)".format)
        return pd.concat([sums, stated]).rename_axis("industry").reset_index()


def read_io_table(
    path: Path, layouts: Sequence[Layout], options: ReadOptions | None = None, year: int | None = None
) -> IOTable:
    misfits = ""
    if path.suffix.lower() in (".xlsx", ".xls"):
        found = read_workbook(path, layouts, year)
        if not isinstance(found, str):
            entries, layout = found
            return _assemble(entries, path, layout.rounding * layout.unit)
        misfits = found
    try:
        entries = read_table(path, IO_TABLE, options)
    except InputError as error:
        if not misfits:
            raise
        raise InputError(
            f"{path}: fits no known layout. Read {misfits}.\nRead as a tidy table: {error}"
        ) from None
    for column, allowed in (("row_kind", get_args(RowKind)), ("column_kind", get_args(ColumnKind))):
        entries[column] = entries[column].str.casefold()
        for place, kind in entries[column][~entries[column].isin(allowed)].items():
            raise InputError(f"{place}: unknown {column} '{kind}'. {suggest(str(kind), allowed)}")
    for place, row in entries[entries["value"] != 0].drop_duplicates(["row_kind", "column_kind"]).iterrows():
        if row["column_kind"] != "industry" and row["row_kind"] not in _ROWS_OF.get(
            row["column_kind"], _PURCHASES
        ):
            raise InputError(
                f"{place}: a {row['row_kind']} row has no place in a {row['column_kind']} column."
            )
    return _assemble(entries.fillna({"row": "", "column": ""}), path, _rounding(entries))


def _rounding(entries: pd.DataFrame) -> float:
    """Half of the coarsest power of ten that every amount is a multiple of."""
    amounts = entries["value"][~entries["row_kind"].isin(PERSONS)].to_numpy()
    steps = (10.0**power for power in range(9, -7, -1))
    return next(
        (step / 2 for step in steps if np.allclose(amounts / step, np.round(amounts / step), 0, 1e-4)), 0.0
    )


def _assemble(entries: pd.DataFrame, path: Path, rounding: float) -> IOTable:
    row_kind, column_kind = entries["row_kind"], entries["column_kind"]
    supplied, used, bought = row_kind == "domestic", column_kind == "industry", column_kind == "households"
    entries = entries.assign(row=entries["row"].where(supplied, ""))
    entries.loc[bought & (entries["column"] == ""), "column"] = "total"
    for column, chosen in (("row", supplied), ("column", used)):
        for place in entries.index[chosen & (entries[column] == "")]:
            raise InputError(f"{place}: its {column} has no industry code.")
    for column, chosen in (("row", supplied), ("column", used), ("column", bought)):
        entries.loc[chosen, column] = with_leading_zeros(entries[column][chosen])
    for place, row in entries[
        supplied & used & entries.duplicated(["row_kind", "row", "column_kind", "column"])
    ].iterrows():
        raise InputError(
            f"{place}: the flow from {row['row']} to {row['column']} is given twice. Is a code repeated?"
        )
    codes = sorted(set(entries["row"][supplied]))
    if not codes or not (row_kind == "compensation").any():
        raise InputError(f"{path}: an input-output table needs domestic rows and a compensation row.")
    for place, code in entries["column"][used & ~entries["column"].isin(codes)].items():
        raise InputError(f"{place}: industry '{code}' has a column but no row. Rows: {listing(codes)}.")
    categories = sorted(set(entries["column"][bought]))
    if "total" in categories and len(categories) > 1:
        raise InputError(f"{path}: households are given both by category and in total. Keep one of the two.")

    def table(
        chosen: pd.Series, rows: str, row_labels: Sequence[str], columns: str, labels: Sequence[str]
    ) -> pd.DataFrame:
        sums = entries[chosen].groupby([rows, columns])["value"].sum().unstack()
        return (
            sums.reindex(index=list(row_labels), columns=list(labels))
            .astype(float)
            .rename_axis(index=None, columns=None)
        )

    foreign_and_taxes = ["imports", "product_taxes"]
    industries = table(used, "column", codes, "row_kind", [*COSTS, *PERSONS, "output"])
    industries = industries.join(table(supplied, "row", codes, "column_kind", FINAL_USES))
    industries = industries.fillna(dict.fromkeys([*COSTS, *PERSONS, *FINAL_USES], 0.0))
    size = industries[list(COSTS)].abs().sum(axis=1) + table(
        supplied & used, "column", codes, "row", codes
    ).sum(axis=1)
    # Coarse rounding of a small table must not excuse a real gap.
    entries_in_sums = 3 * len(codes) + len(categories) + len(COSTS) + len(FINAL_USES)
    industries["allowed"] = np.minimum(rounding * entries_in_sums, 1e-3 * size) + 1e-9 * size
    visitors = -float(entries["value"][column_kind == "visitors"].sum())
    if visitors < 0:
        raise InputError(
            f"{path}: visitors' spending is a deduction from households', so it must be negative."
        )
    return IOTable(
        file=path.name,
        industries=industries,
        categories=table(bought, "column", categories, "row_kind", foreign_and_taxes).fillna(0.0),
        final_uses=table(~used, "column_kind", FINAL_USES, "row_kind", foreign_and_taxes).fillna(0.0),
        intermediates=table(supplied & used, "row", codes, "column", codes).fillna(0.0).to_numpy(),
        households=table(supplied & bought, "row", codes, "column", categories).fillna(0.0).to_numpy(),
        visitors=visitors,
        residents_abroad=float(entries["value"][column_kind == "residents_abroad"].sum()),
    )


def with_leading_zeros(codes: pd.Series) -> pd.Series:
    """Spreadsheets drop them, and a concordance by prefix would then put 01000 under 10."""
    numeric = codes.str.fullmatch("[0-9]+")
    return (
        codes.mask(numeric, codes.str.zfill(int(codes[numeric].str.len().max()))) if numeric.any() else codes
    )
