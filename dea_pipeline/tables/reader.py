"""The one reader of tables."""

from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook

from dea_pipeline.errors import InputError
from dea_pipeline.tables.schema import ReadOptions, Schema

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".dta", ".sas7bdat")


def read_grid(path: Path, sheet: str | None = None) -> list[list[Any]]:
    """A sheet's cells from A1 on: floats, text, and "" where empty."""
    book = CalamineWorkbook.from_path(path)
    return book.get_sheet_by_name(sheet or book.sheet_names[0]).to_python(skip_empty_area=False)


def sheet_names(path: Path) -> list[str]:
    return CalamineWorkbook.from_path(path).sheet_names


def read_table(path: Path, schema: Schema, options: ReadOptions | None = None) -> pd.DataFrame:
    """The schema's columns that the file has. Each row's label is its place: "FILE, row 7"."""
    if path.suffix == ".xlsx":
        return _read_wide(path, schema)
    raw = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype=str)
    table = pd.DataFrame()
    for column in schema.columns:
        if column.name in raw:
            table[column.name] = raw[column.name].astype(float if column.kind == "number" else "str")
        elif column.required:
            raise InputError(f"{path}: no column '{column.name}'.")
    return table.set_axis([f"{path}, row {row + 2}" for row in range(len(table))])


def _read_wide(path: Path, schema: Schema) -> pd.DataFrame:
    grid = read_grid(path)
    first = next(place for place, cell in enumerate(grid[2]) if cell != "")
    rows: dict[str, tuple[str, str, float]] = {}
    for number, row in enumerate(grid[3:], 4):
        if row[first] == "" or (number > 4 and any(row[: first - 1])):
            break
        for place in range(first, len(row)):
            rows[f"{path}, row {number}, column {place + 1}"] = (row[first - 1], grid[2][place], row[place])
    names = [column.name for column in schema.columns][:3]
    return pd.DataFrame.from_dict(rows, orient="index", columns=names)
