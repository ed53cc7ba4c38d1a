"""What a table must look like. One declaration drives validation, messages and the manual."""

from dataclasses import dataclass
from typing import Literal

from dea_pipeline.settings import Strict


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "period"]
    description: str
    required: bool = True
    blank_ok: bool = False
    minimum: float | None = None
    maximum: float | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Schema:
    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    """Columns that together may not repeat. Those that are absent are passed over."""


class ReadOptions(Strict):
    """How to read one table, where the file itself leaves it open."""

    columns: dict[str, str] = {}  # noqa: RUF012
    """Our column name = the file's. A column without a header goes by its letter; "" means none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers that are stored as text."""
    encoding: str | None = None
    """The encoding of a text file without a byte-order mark."""
    sheet: str | None = None
    """The sheet of a workbook."""
    select: dict[str, str | int] = {}  # noqa: RUF012
    """A column = the one category whose rows are read."""
    missing: Literal["zero", "skip"] | None = None
    """What to do where a number is needed and the cell is empty or holds a sign such as `..`."""
