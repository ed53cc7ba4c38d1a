"""Cells to text and periods. Numbers are in `numbers.py`."""

import re
import unicodedata
from datetime import date, datetime, time
from typing import Any

import pandas as pd

from dea_pipeline.tables.vocabulary import WORDS, folded

FORMULA = r"[=@\t\r]|[+-].*[(|!]"
"""The start of text that a spreadsheet would run. Text files guard it with an apostrophe."""

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_QUARTER = rf"[{WORDS['quarter_letters'].lower()}](?P<quarter>[1-4])"
_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_PERIODS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:[.,]0+)?",
        rf"{_YEAR}[ :/-]?{_QUARTER}",
        rf"{_QUARTER}[ /-]?{_YEAR}",
        rf"{_YEAR}(?:[ -]?m|-){_MONTH}",
        rf"{_YEAR}-{_MONTH}-01",
    )
]


def cell_text(cell: Any) -> str:
    """A cell as its user sees it: the code 101 is "101", though the file stores 101.0."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip()
    if isinstance(cell, bytes):
        return cell_text(cell.decode(errors="replace"))
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def texts(cells: pd.Series) -> pd.Series:
    """Trimmed, in one Unicode form, and missing where empty."""
    if isinstance(cells.dtype, pd.StringDtype):
        text = cells.astype("str").str.strip()
        accented = text.str.contains(r"[^\x00-\x7f]", na=False)
        if accented.any():
            text = text.mask(accented, _each_distinct(text[accented], cell_text))
    elif pd.api.types.is_integer_dtype(cells):
        text = cells.astype("str")
    else:
        text = _each_distinct(cells, cell_text)
    if text.str.startswith("'", na=False).any():
        text = text.str.replace(rf"^'({FORMULA})", r"\1", regex=True)
    empty = text == ""
    return text.mask(empty) if empty.any() else text


def period_of(label: str) -> str | None:
    """`2018`, `2018Q1` or `2021M10`, if the label is a period."""
    for pattern in _PERIODS:
        if match := pattern.fullmatch(folded(label)):
            parts = match.groupdict()
            if "quarter" in parts:
                return f"{parts['year']}Q{parts['quarter']}"
            return f"{parts['year']}M{int(parts['month']):02}" if "month" in parts else parts["year"]
    return None


def periods(labels: pd.Series) -> pd.Series:
    """Missing where the label is no period."""
    return _each_distinct(labels, period_of)


def _each_distinct(cells: pd.Series, convert: Any) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    converted = pd.array([convert(cell) for cell in distinct.tolist()], dtype="str")
    return pd.Series(converted.take(codes, allow_fill=True), index=cells.index)
