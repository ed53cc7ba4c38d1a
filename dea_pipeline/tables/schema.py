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
    """Our column name = the file's."""
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
