"""What the results of `dea shock`, `dea impact` and `dea cost-push` have in common."""

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import pandas as pd

from dea_pipeline.errors import InputError
from dea_pipeline.files import remove, write_json
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.tables.writer import write_table

_SUMMARY, _SUMMARY_FORMAT = "summary.json", 1
_TABLES_OF_SOME_KINDS = ("industries", "totals", "rounds")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Tables by producer and consumer cell and by region, and a national `summary`."""

    producers: pd.DataFrame
    consumers: pd.DataFrame
    regions: pd.DataFrame
    summary: dict[str, Any]

    def __repr__(self) -> str:
        marks = [f"{mark.upper()} " for mark in ("synthetic", "extrapolated") if self.summary.get(mark)]
        return f"<{''.join(marks)}{self.headline}>"

    @property
    def headline(self) -> str:
        return self.summary["headline"]

    def save(self, folder: str | Path) -> None:
        """Write each table as Parquet, and `summary.json`, in place of any earlier result."""
        folder = Path(folder)
        if folder.is_file() or any(folder.glob("cells.*")):
            what = "a file" if folder.is_file() else "a ledger, whose tables would be overwritten"
            raise InputError(f"{folder}: is {what}. Save the results in another folder.")
        if (folder / _SUMMARY).is_file():
            # What another kind of result left would pass for part of this one.
            for name in set(_TABLES_OF_SOME_KINDS) - set(self._table_names()):
                remove(folder / f"{name}.parquet")
        for name in self._table_names():
            write_table(getattr(self, name), folder / f"{name}.parquet")
        write_json(folder / _SUMMARY, self.summary)

    @classmethod
    def read(cls, folder: Path) -> Self:
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in cls._table_names()}
        return cls(**tables, summary=json.loads((folder / _SUMMARY).read_bytes()))

    @classmethod
    def _table_names(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.name != "summary"]


def about(ledger: Ledger) -> dict[str, Any]:
    """What every summary starts with."""
    return {
        "format_version": _SUMMARY_FORMAT,
        "synthetic": ledger.synthetic,
        **ledger.manifest.marks,
        "currency": ledger.manifest.currency,
        "ledger_vintage": ledger.manifest.vintage,
    }


def warn_of(messages: Iterable[str]) -> None:
    """For the public functions, whose caller sees nothing that a command would print."""
    for message in messages:
        warnings.warn(message, stacklevel=3)


def stacked(results: Mapping[str, Result], table: str) -> pd.DataFrame:
    """One table of several scenarios, led by `scenario, label`."""
    parts = {(name, result.summary["name"]): getattr(result, table) for name, result in results.items()}
    return led_by_labels(parts, "scenario")


def led_by_labels(tables: Mapping[tuple[str, str], pd.DataFrame], key: str) -> pd.DataFrame:
    """The tables one below the other, with each one's name and label in the columns `key` and `label`."""
    return pd.concat(tables, names=[key, "label"]).reset_index([0, 1]).reset_index(drop=True)
