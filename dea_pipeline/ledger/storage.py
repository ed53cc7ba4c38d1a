"""Ledger folders."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dea_pipeline.errors import DeaError, InputError, listing, suggest
from dea_pipeline.files import replacing, write_json
from dea_pipeline.ledger.catalogue import FLOWS, KINDS, NATIONAL_KINDS
from dea_pipeline.ledger.flow_files import (
    WRITER_KEY,
    BrokenLedgerError,
    file_marks,
    read_flows,
    rows_must_hold,
    write_flow,
)
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.ledger.manifest import FORMAT_VERSION, Manifest
from dea_pipeline.ledger.schemas import CELLS, OPTIONAL
from dea_pipeline.settings import parse
from dea_pipeline.tables.codes import Codebook
from dea_pipeline.tables.problems import Problems
from dea_pipeline.tables.reader import SUFFIXES, read_table
from dea_pipeline.tables.schema import Column, ReadOptions, Schema
from dea_pipeline.tables.validation import REPEAT_REMEDY
from dea_pipeline.tables.vocabulary import canonical

_TABLE_NAMES = {"cells", *(schema.name for schema in OPTIONAL)}
_CODE_COLUMNS = {"regions": ["region"], "industries": ["industry"], "distances": ["origin", "destination"]}
_MARK = Column("synthetic", "text", "True if the figures are made up.", required=False, blank_ok=True)
_MARKED_CELLS = replace(CELLS, columns=(*CELLS.columns, _MARK))


def load_ledger(folder: str | Path, *, decimal: str | None = None, encoding: str | None = None) -> Ledger:
    """Read a ledger folder. `decimal` and `encoding` settle text files that could be read two ways."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. A ledger is a folder with the tables cells and flows.")
    options = parse(ReadOptions, {"decimal": decimal, "encoding": encoding}, "the reading options")
    # A build may publish while we read; then the files would be of two vintages.
    for _ in range(3):
        manifest = read_manifest(folder)
        try:
            ledger = _read(folder, manifest, options)
        except (OSError, InputError):
            if read_manifest(folder) == manifest:
                raise
        else:
            if read_manifest(folder) == manifest:
                return ledger
    raise DeaError(f"{folder}: kept changing while it was read. Try again when the build has finished.")


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    if not path.exists():
        return Manifest()
    try:
        manifest = parse(Manifest, json.loads(path.read_bytes()), str(path))
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    if manifest.format_version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {manifest.format_version} is newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade dea-pipeline."
        )
    return manifest


def save_ledger(ledger: Ledger, folder: Path) -> None:
    """To a new or empty folder, or over a ledger of which every file was written here."""
    if folder.is_file():
        raise InputError(f"{folder}: is a file. A ledger is saved as a folder.")
    if others := [path.relative_to(folder) for path in contents(folder) if not _is_ours(path, folder)]:
        raise InputError(
            f"{folder}: holds {listing(others)}, which saving would delete. Choose a new folder."
        )
    with replacing(folder.resolve()) as draft:
        write_description(draft, ledger.cells, ledger.tables, ledger.manifest)
        for name, matrix in ledger.matrices.items():
            write_flow(draft / "flows", name, matrix, ledger.cells, ledger.synthetic)


def write_description(
    folder: Path, cells: pd.DataFrame, tables: Mapping[str, pd.DataFrame], manifest: Manifest
) -> None:
    """Everything in a ledger folder but the files in `flows/`."""
    (folder / "flows").mkdir(parents=True)
    for name, table in {"cells": cells, **tables}.items():
        labelled = table.assign(**manifest.marks)
        stored = pa.Table.from_pandas(labelled, preserve_index=False)
        with pq.ParquetWriter(folder / f"{name}.parquet", stored.schema, store_schema=False) as writer:
            writer.write_table(stored)
            writer.add_key_value_metadata(file_marks(manifest.synthetic))
    write_json(folder / "manifest.json", manifest.model_dump())


def contents(folder: Path) -> Iterator[Path]:
    """Whatever replacing the folder would remove, hidden files too, apart from a file browser's own."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        if path.is_dir() and not path.is_symlink():
            yield from contents(path)
        elif path.name not in (".DS_Store", "Thumbs.db"):
            yield path


def _is_ours(path: Path, folder: Path) -> bool:
    if path.is_symlink():
        return False
    if path == folder / "manifest.json":
        return _is_ours(folder / "cells.parquet", folder)
    in_place = path.parent == folder and path.stem in _TABLE_NAMES
    if path.suffix != ".parquet" or not (
        in_place or (path.parent == folder / "flows" and path.stem[3:] in FLOWS)
    ):
        return False
    try:
        return WRITER_KEY.encode() in (pq.read_metadata(path).metadata or {})
    except (OSError, pa.ArrowException):
        return False


def _read(folder: Path, manifest: Manifest, options: ReadOptions) -> Ledger:
    cells_path, flows_path = _find(folder, "cells"), _find(folder, "flows")
    if cells_path is None or flows_path is None:
        inside = [path for pattern in ("ledger", "*/ledger") for path in sorted(folder.glob(pattern))]
        hint = f" Did you mean {inside[-1]}?" if inside else ""
        missing = "cells" if cells_path is None else "flows"
        raise InputError(f"{folder}: not a ledger, since it has no table '{missing}'.{hint}")
    with rows_must_hold():
        cells = read_table(cells_path, _MARKED_CELLS, options)
        # The label must outlive a manifest that was left behind when the tables were copied.
        if "synthetic" in cells and cells.pop("synthetic").str.lower().isin(["true", "1"]).any():
            manifest = manifest.model_copy(update={"synthetic": True})
        cells = _checked_cells(cells, cells_path)
        tables = {
            schema.name: _respelt(read_table(path, schema, options, empty_ok=True), schema, cells)
            for schema in OPTIONAL
            if (path := _find(folder, schema.name))
        }
    return Ledger(cells, read_flows(flows_path, cells, options), tables, manifest)


def _respelt(table: pd.DataFrame, schema: Schema, cells: pd.DataFrame) -> pd.DataFrame:
    """Codes as `cells` has them and flows as the catalogue has them, since the tables are joined on these."""
    for column in table.columns.intersection(_CODE_COLUMNS.get(schema.name, [])):
        level = "industry" if column == "industry" else "region"
        book = Codebook(level, cells[level].dropna().unique())
        found = {code: book.get(code) for code in table[column].unique()}
        table[column] = table[column].map({c: c if p is None else book.codes[p] for c, p in found.items()})
    for column, keywords in (("flow", FLOWS), ("side", ("payer", "payee"))):
        if column in table:
            table[column] = _keywords(table[column], keywords)
    if schema.key:
        problems = Problems("")
        problems.add_repeats(table[list(schema.key)], REPEAT_REMEDY)
        problems.raise_any()
    return table.reset_index(drop=True)


def _keywords(spellings: pd.Series, keywords: Collection[str]) -> pd.Series:
    return spellings.map({spelling: canonical(spelling, keywords) for spelling in spellings.unique()}).astype(
        "str"
    )


def _find(folder: Path, name: str) -> Path | None:
    spellings = {name, *(name + suffix for suffix in SUFFIXES)}
    found = sorted(path for path in folder.iterdir() if path.name.casefold() in spellings)
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} are there. Keep one.")
    return found[0] if found else None


def _checked_cells(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    cells["kind"] = _keywords(cells["kind"], KINDS)
    for place, kind in cells["kind"][~cells["kind"].isin(KINDS)].items():
        raise BrokenLedgerError(f"{place}: unknown kind '{kind}'. {suggest(str(kind), KINDS)}")
    for kind in NATIONAL_KINDS:
        if (count := int((cells["kind"] == kind).sum())) != 1:
            raise BrokenLedgerError(f"{path}: needs exactly one cell of kind '{kind}', and has {count}.")
    national = cells["kind"].isin(NATIONAL_KINDS)
    for level in ("region", "industry"):
        for place, cell in cells["cell"][cells[level].isna() != national].items():
            raise BrokenLedgerError(
                f"{place}: cell '{cell}': consumers and producers need a {level}, "
                "and the other kinds have none."
            )
    return cells.reset_index(drop=True)
