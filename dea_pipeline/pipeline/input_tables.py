"""Declaring a table of the inputs folder as an asset."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dea_pipeline.errors import InputError
from dea_pipeline.graph import Asset, Context, Step
from dea_pipeline.pipeline.configuration import READ_OPTIONS
from dea_pipeline.sources.folder import find_table
from dea_pipeline.tables.reader import read_table
from dea_pipeline.tables.schema import Schema

SCHEMAS: dict[str, Schema] = {}
"""Every declared input table, for the manual."""


def table_asset(schema: Schema) -> Asset[pd.DataFrame]:
    SCHEMAS[schema.name] = schema
    return Asset(f"inputs/{schema.name}", pd.DataFrame, schema.description)


def watching(name: str) -> Callable[[Path, int], Sequence[Path]]:
    return lambda inputs, year: [path] if (path := find_table(inputs, year, name)) else []


def read_input(context: Context, schema: Schema, path: Path) -> pd.DataFrame:
    return read_table(path, schema, context[READ_OPTIONS].get(schema.name))


def table_step(
    schema: Schema,
    clean: Callable[[Context, pd.DataFrame], pd.DataFrame] = lambda context, table: table,
    needs: tuple[Asset[Any], ...] = (),
    other_faults: Callable[[Context, Path], None] = lambda context, path: None,
) -> Step:
    """Reads an optional table, whose asset is absent if there is no such file."""
    asset = table_asset(schema)

    def run(context: Context) -> dict[Asset[Any], Any]:
        if (path := find_table(context.inputs, context.year, schema.name)) is None:
            return {}
        context.note(asset, file=path)
        try:
            table = read_input(context, schema, path)
        except InputError as error:
            try:
                other_faults(context, path)
            except InputError as more:
                raise InputError(f"{error}\n{more}") from None
            raise
        return {asset: clean(context, table)}

    return Step(
        f"read_{schema.name}",
        "inputs",
        run,
        (asset,),
        (READ_OPTIONS, *needs),
        watches=watching(schema.name),
        quick=True,
    )
