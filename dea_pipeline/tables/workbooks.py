"""The cells of Excel workbooks."""

import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from dea_pipeline.errors import InputError, suggest
from dea_pipeline.tables import limits
from dea_pipeline.tables.formats import format_of, unreadable_as
from dea_pipeline.tables.vocabulary import folded


def sheet_names(path: Path) -> list[str]:
    return _open(path).sheet_names


def sheet_grid(path: Path, sheet: str | None = None) -> list[list[Any]]:
    book = _open(path)
    names = {folded(name): name for name in book.sheet_names}
    if sheet is not None and folded(sheet) not in names:
        raise InputError(f"{path}: has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
    with unreadable_as(path, "workbook"):
        name = book.sheet_names[0] if sheet is None else names[folded(sheet)]
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _open(path: Path) -> CalamineWorkbook:
    if format_of(path) != "workbook":
        raise InputError(f"{path}: must be an Excel workbook, .xlsx or .xls.")
    with unreadable_as(path, "workbook"), path.open("rb") as handle:
        status = path.stat()
        _check_limits(path, status.st_size, status.st_ctime_ns)
        # From the content, since .xls and .xlsx are often given each other's name.
        return CalamineWorkbook.from_filelike(handle)


@lru_cache(maxsize=32)
def _check_limits(path: Path, size: int, changed: int) -> None:
    """Once for each version of a file, however many of its sheets are read."""
    limits.check_file(path, memory_per_byte=4)
    if zipfile.is_zipfile(path):
        limits.check_workbook(path)
