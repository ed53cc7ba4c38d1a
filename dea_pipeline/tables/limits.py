"""How large a table may be. Past these limits a file is refused before it is read."""

import re
import zipfile
from pathlib import Path

import psutil

from dea_pipeline.errors import InputError

FILE_BYTES = 8 * 10**9
TABLE_CELLS = 2 * 10**9
WORKBOOK_BYTES = 10**9
"""Once unpacked."""
SHEET_CELLS = 50 * 10**6
"""From A1 to the last row and column that hold anything."""

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_BLOCK = 2**22


def check_file(path: Path, memory_per_byte: float) -> None:
    size = path.stat().st_size
    if size > FILE_BYTES:
        raise InputError(
            f"{path}: is {size / 1e9:,.1f} GB, and the limit for a table is {FILE_BYTES / 1e9:g} GB. "
            "Leave out the rows and columns that are not needed, or save it as Parquet."
        )
    check_memory(path, size * memory_per_byte)


def check_cells(path: Path, cells: int) -> None:
    """For compressed files, whose size says little."""
    if cells > TABLE_CELLS:
        raise InputError(
            f"{path}: has {cells:,} cells, and the limit for a table is {TABLE_CELLS:,}. "
            "Leave out the rows that are not needed."
        )
    check_memory(path, cells * 8)


def check_memory(path: Path, needed: float) -> None:
    if needed > (installed := psutil.virtual_memory().total):
        raise InputError(
            f"{path}: this takes at least {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{installed / 1e9:,.1f} GB. Use fewer regions or industries, or a larger machine."
        )


def check_workbook(path: Path) -> None:
    """One stray cell far from A1 would have the whole rectangle between them held in memory."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to {unpacked / 1e9:,.1f} GB, and the limit for a workbook is "
                f"{WORKBOOK_BYTES / 1e9:g} GB. Save the table as CSV or Parquet."
            )
        for name in archive.namelist():
            if "sheet" in name.lower() and name.lower().endswith(".xml"):
                rows, columns = _extent(archive, name)
                if rows * columns > SHEET_CELLS:
                    raise InputError(
                        f"{path}: {Path(name).stem} spans {rows:,} rows and {columns:,} columns, and the "
                        f"limit for a sheet is {SHEET_CELLS:,} cells. Delete stray cells far from the "
                        "table (Ctrl+End finds them), or save the table as CSV."
                    )


def _extent(archive: zipfile.ZipFile, name: str) -> tuple[int, int]:
    """Measured on the cells, since the range that a sheet declares is often padded and may be untrue."""
    rows, carried = 0, b""
    letters: set[bytes] = set()
    with archive.open(name) as part:
        while block := part.read(_BLOCK):
            text = carried + block
            cut = max(text.rfind(b"row>"), len(text) - _BLOCK, 0) if len(block) == _BLOCK else len(text)
            if found := _FILLED_CELL.findall(text, 0, cut):
                columns, numbers = zip(*found, strict=True)
                letters.update(columns)
                rows = max(rows, *map(int, set(numbers)))
            carried = text[cut:]
    return rows, max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
