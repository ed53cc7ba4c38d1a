"""What a section of the report is made of. All text is plain: the page escapes it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from dea_pipeline.report.results import Results

Figure = dict[str, Any]
"""Plotly's `data` and `layout` as plain values, which are far quicker to build than its classes."""
Width = Literal["third", "half", "full"]


@dataclass(frozen=True)
class Finding:
    """A sentence for the top of the page."""

    text: str
    assumed: bool = False
    """Whether it rests on a pattern that was assumed rather than observed."""


@dataclass(frozen=True)
class Text:
    """A paragraph. What stands between backticks is set as code."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Chart:
    name: str
    """Its key in `charts()`."""
    title: str
    figure: Figure
    caption: str = ""
    caveat: str = ""
    """What in the chart is assumed rather than observed."""
    width: Width = "half"


@dataclass(frozen=True)
class Table:
    """Cells are shown as they are, so format numbers first. Columns of numbers are set flush right."""

    title: str
    rows: pd.DataFrame
    caption: str = ""
    caveat: str = ""
    width: Width = "full"
    strong: tuple[int, ...] = ()
    """Positions of rows that are totals."""


@dataclass(frozen=True)
class Widget:
    """A template in `page/`, with data that it and the page's script share."""

    template: str
    data: Mapping[str, Any]


Block = Finding | Text | Heading | Chart | Table | Widget


@dataclass(frozen=True)
class Section:
    """Tables go by their path below the year's folder, without `.parquet`: "results/multipliers"."""

    name: str
    title: str
    order: int
    build: Callable[[Results], Iterable[Block]]
    needs: tuple[str, ...] = ()
    """Without all of these, the section shows `request`, or is left out if that is empty."""
    uses: tuple[str, ...] = ()
    """Tables that it shows if they are there."""
    request: str = ""

    def blocks(self, results: Results) -> list[Block]:
        if all(table in results.tables for table in self.needs):
            return list(self.build(results))
        return [Text(self.request)] if self.request else []
