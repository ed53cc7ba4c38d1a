"""Regional tables: labels become region codes, and rows that sum other rows are set aside."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, listing
from dea_pipeline.profiles.profile import About
from dea_pipeline.sources.schemas import REGIONS
from dea_pipeline.tables.codes import SUBTOTAL, Codebook
from dea_pipeline.tables.reader import read_table
from dea_pipeline.tables.schema import Schema


def file_of(table: pd.DataFrame) -> str:
    """The file that a table from `read_table` came from."""
    return re.split(r", (?:sheet|row|line) ", str(table.index[0]))[0]


def region_codebook(regions: pd.DataFrame, about: About) -> Codebook:
    subtotals = (*about.region_subtotals, *about.outside_regions)
    return Codebook("region", regions["region"], regions["name"], regions.get("aliases"), subtotals)


def with_region_codes(
    table: pd.DataFrame, schema: Schema, columns: Sequence[str], book: Codebook
) -> pd.DataFrame:
    """`table` with codes in `columns` and without subtotal rows, in an order that is not the file's."""
    positions = {column: book.positions(table[column]) for column in columns}
    keep = np.all([found != SUBTOTAL for found in positions.values()], axis=0)
    if not keep.any():
        raise InputError(f"{file_of(table)}: has only subtotal rows, and none for a single region.")
    codes = pd.array(book.codes, dtype="str")
    table = table[keep].assign(**{column: codes[found[keep]] for column, found in positions.items()})
    key = [column for column in schema.key if column in table]
    for place, row in table[table.duplicated(key)].iterrows():
        raise InputError(f"{place}: {listing(row[key])} is given twice, under two spellings. Remove one.")
    return table.sort_values(key)


def require_every_region(table: pd.DataFrame, column: str, book: Codebook) -> None:
    given = set(table[column])
    if missing := [code for code in book.codes if code not in given]:
        raise InputError(
            f"{file_of(table)}: has no {column} {listing(missing)}. Give every region a row, with 0 if need be."
        )


def nearest_period(table: pd.DataFrame, year: int) -> pd.DataFrame:
    """The rows of the period nearest the start of `year`. Each must have a value."""
    if "period" in table:
        known = sorted(table["period"][table["value"].notna()].unique()) or [table["period"].iloc[0]]
        table = table[table["period"] == min(known, key=lambda period: abs(_start(period) - year))]
    for place, region in table["region"][~(table["value"] > 0)].items():
        raise InputError(f"{place}: the value for region {region} is missing or zero. Fill it in.")
    return table


def _start(period: str) -> float:
    parts_a_year = {"": 1, "Q": 4, "M": 12}[period[4:5]]
    return int(period[:4]) + (int(period[5:] or 1) - 1) / parts_a_year


def outside_labels(
    table: pd.DataFrame, columns: Sequence[str], regions: pd.DataFrame, about: About
) -> list[str]:
    """The table's labels for places that lie in no region."""
    labels = pd.concat([table[column] for column in columns]).drop_duplicates()
    if not about.outside_regions:
        return []
    dropped = labels[region_codebook(regions, about).positions(labels) == SUBTOTAL]
    outside = Codebook("place", about.outside_regions)
    return sorted(label for label in dropped if position_or_none(outside, label) is not None)


def as_known(codes: pd.Series, known_regions: Path | None) -> pd.Series:
    """Codes as the profile spells them, where it has the region: `0101` and `101.0` become `101`."""
    if known_regions is None:
        return codes
    book = Codebook("region", read_table(known_regions, REGIONS)["region"])
    return codes.map(
        lambda code: code if (found := position_or_none(book, code)) is None else book.codes[found]
    )


def position_or_none(book: Codebook, label: object) -> int | None:
    try:
        found = book.find(str(label), "")
    except InputError:
        return None
    return None if found == SUBTOTAL else found
