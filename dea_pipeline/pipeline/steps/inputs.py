"""The public tables of the inputs folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dea_pipeline.errors import InputError, listing
from dea_pipeline.graph import Asset, Context, Step
from dea_pipeline.ledger.checks import IO_BALANCE, check_io_balance
from dea_pipeline.pipeline.configuration import PROFILE, READ_OPTIONS
from dea_pipeline.pipeline.input_tables import SCHEMAS, read_input, table_asset, table_step, watching
from dea_pipeline.sources import regional, schemas
from dea_pipeline.sources.boundaries import read_boundaries
from dea_pipeline.sources.folder import find_table, missing_table, profile_folder, table_in
from dea_pipeline.sources.io_layouts import read_layouts
from dea_pipeline.sources.io_table import IOTable, read_io_table
from dea_pipeline.tables.codes import Codebook
from dea_pipeline.tables.schema import Schema

REGIONS = table_asset(schemas.REGIONS)
RESIDENTS = table_asset(schemas.RESIDENTS)
EMPLOYMENT = table_asset(schemas.EMPLOYMENT)
COMMUTING = table_asset(schemas.COMMUTING)
INCOME = table_asset(schemas.INCOME)
POPULATION = table_asset(schemas.POPULATION)
DISTANCES = table_asset(schemas.DISTANCES)
IO_TABLE = Asset("inputs/io_table", IOTable, "The national input-output table.")
BOUNDARIES = Asset(
    "inputs/boundaries", pd.DataFrame, "Region outlines: `region, ring, hole, lon, lat` by vertex."
)
SCHEMAS["io_table"] = schemas.IO_TABLE


def region_codebook(context: Context) -> Codebook:
    """For steps that need REGIONS and PROFILE."""
    return regional.region_codebook(context[REGIONS], context[PROFILE].about)


def regional_step(schema: Schema, *columns: str, complete: bool = False) -> Step:
    """Reads a table whose `columns` name regions. If `complete`, the first must have them all."""

    def clean(context: Context, table: pd.DataFrame) -> pd.DataFrame:
        book = region_codebook(context)
        outside = regional.outside_labels(table, columns, context[REGIONS], context[PROFILE].about)
        if outside:
            context.warn(f"{schema.name}: rows for {listing(outside)} lie in no region and are left out.")
        table = regional.with_region_codes(table, schema, columns, book)
        if "value" in table:
            table = regional.nearest_period(table, context.year)
        if complete:
            regional.require_every_region(table, columns[0], book)
        return table

    return table_step(schema, clean, (REGIONS, PROFILE))


def _regions_file(inputs: Path, year: int) -> Sequence[Path]:
    path = find_table(inputs, year, "regions") or table_in(profile_folder(inputs), "regions")
    return [path] if path else []


def _read_regions(context: Context) -> dict[Asset[Any], Any]:
    if not (found := _regions_file(context.inputs, context.year)):
        raise missing_table(context.inputs, context.year, "regions")
    regions = read_input(context, schemas.REGIONS, found[0])
    regions["region"] = regional.as_known(
        regions["region"], table_in(profile_folder(context.inputs), "regions")
    )
    for place, code in regions["region"][regions["region"].duplicated()].items():
        raise InputError(f"{place}: region {code} is given twice, under two spellings. Remove one.")
    context.note(REGIONS, file=found[0])
    return {REGIONS: regions.sort_values("region")}


def load_io_table(context: Context, year: int, path: Path) -> IOTable:
    layouts = read_layouts(profile_folder(context.inputs))
    return read_io_table(path, layouts, context[READ_OPTIONS].get("io_table"), year)


def io_files(inputs: Path, year: int) -> list[Path]:
    """The table, and the layouts of a user's own profile. Shipped ones count as code."""
    layouts = profile_folder(inputs) / "layouts"
    return [*watching("io_table")(inputs, year), *([layouts] if layouts.is_relative_to(inputs) else [])]


def _read_io_table(context: Context) -> dict[Asset[Any], Any]:
    if (path := find_table(context.inputs, context.year, "io_table")) is None:
        raise missing_table(context.inputs, context.year, "io_table")
    table = load_io_table(context, context.year, path)
    context.check(check_io_balance(table.balance(), str(path)))
    context.note(
        IO_TABLE,
        file=path,
        industries=len(table.industries),
        consumption_categories=len(table.categories),
        output=float(table.uses.sum()),
        preview=table.industries.rename_axis("industry").reset_index(),
    )
    return {IO_TABLE: table}


def _read_boundaries(context: Context) -> dict[Asset[Any], Any]:
    path = find_table(context.inputs, context.year, "boundaries")
    return {BOUNDARIES: read_boundaries(path, region_codebook(context), context.warn)} if path else {}


STEPS = (
    Step(
        "read_regions",
        "inputs",
        _read_regions,
        (REGIONS,),
        (READ_OPTIONS,),
        watches=_regions_file,
        quick=True,
    ),
    Step(
        "read_io_table",
        "inputs",
        _read_io_table,
        (IO_TABLE,),
        (READ_OPTIONS,),
        (IO_BALANCE,),
        io_files,
        quick=True,
    ),
    regional_step(schemas.RESIDENTS, "region", complete=True),
    regional_step(schemas.EMPLOYMENT, "region", complete=True),
    regional_step(schemas.COMMUTING, "residence", "workplace", complete=True),
    regional_step(schemas.INCOME, "region", complete=True),
    regional_step(schemas.POPULATION, "region", complete=True),
    regional_step(schemas.DISTANCES, "origin", "destination"),
    Step(
        "read_boundaries",
        "inputs",
        _read_boundaries,
        (BOUNDARIES,),
        (REGIONS, PROFILE),
        watches=watching("boundaries"),
        quick=True,
    ),
)
