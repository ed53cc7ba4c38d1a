"""Keeping each release's quarterly figures, so that there are vintages to compare."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from dea_pipeline.errors import InputError
from dea_pipeline.files import replacing

FORMAT_VERSION = 1
_FIGURES = ["series", "period", "value"]


def record_release(
    figures: pd.DataFrame, synthetic: bool, folder: Path, copies: Sequence[Path]
) -> pd.DataFrame:
    """All releases so far, ending with `figures` (`series, period, value`). The same figures are no new release.

    The history is kept in `folder`. If that has none, it goes on from the first of `copies` that has.
    Made-up and real figures have separate histories.
    """
    path = folder / ("synthetic.parquet" if synthetic else "releases.parquet")
    history = next((found for file in (path, *copies) if (found := _read(file, synthetic)) is not None), None)
    figures = figures[_FIGURES].sort_values(["series", "period"], ignore_index=True)
    number = 0 if history is None else int(history["vintage"].max())
    if history is None or not _same(history[history["vintage"] == number], figures):
        release = figures.assign(
            vintage=number + 1, released=str(date.today()), format_version=FORMAT_VERSION
        )
        history = pd.concat([history, release], ignore_index=True)
    history = history[["vintage", "released", *_FIGURES, "format_version"]]
    with replacing(path) as draft:
        (history.assign(synthetic=True) if synthetic else history).to_parquet(draft)
    return history


def _read(path: Path, synthetic: bool) -> pd.DataFrame | None:
    if not path.is_file():
        return None
    try:
        table = pd.read_parquet(path)
        version = table["format_version"].max()
    except (pa.ArrowException, OSError, KeyError):
        raise InputError(f"{path}: the history of releases is damaged. Restore it, or delete it.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this release reads. Upgrade dea-pipeline."
        )
    return table if ("synthetic" in table) == synthetic else None


def _same(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    labels = ["series", "period"]
    return np.array_equal(old[labels], new[labels]) and np.allclose(old["value"], new["value"], 1e-9, 0)
