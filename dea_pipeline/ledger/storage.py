"""Ledger folders."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from dea_pipeline.errors import DeaError, InputError, listing, suggest
from dea_pipeline.files import replacing, write_json
from dea_pipeline.ledger.catalogue import KINDS, NATIONAL_KINDS
from dea_pipeline.ledger.flow_files import BrokenLedgerError, read_flows, write_flow
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.ledger.manifest import FORMAT_VERSION, Manifest
from dea_pipeline.ledger.schemas import CELLS, OPTIONAL
from dea_pipeline.settings import parse
from dea_pipeline.tables.reader import SUFFIXES, read_table
from dea_pipeline.tables.schema import ReadOptions

_OWN_NAMES = {"cells", "flows", "manifest", "checks", *(schema.name for schema in OPTIONAL)}


def load_ledger(folder: str | Path, *, decimal: str | None = None, encoding: str | None = None) -> Ledger:
    """Read a ledger folder. `decimal` and `encoding` settle text files that could be read two ways."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. A ledger is a folder with the tables cells and flows.")
    options = parse(ReadOptions, {"decimal": decimal, "encoding": encoding}, "load_ledger")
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
    if folder.is_file():
        raise InputError(f"{folder}: is a file. A ledger is saved as a folder.")
    others = [path.name for path in folder.glob("*") if path.stem not in _OWN_NAMES]
    if others:
        raise InputError(
            f"{folder}: holds {listing(others)}, which saving would delete. Choose a new folder."
        )
    with replacing(folder) as draft:
        write_description(draft, ledger.cells, ledger.tables, ledger.manifest)
        for name, matrix in ledger.matrices.items():
            write_flow(draft / "flows", name, matrix, ledger.cells, ledger.synthetic)


def write_description(
    folder: Path, cells: pd.DataFrame, tables: Mapping[str, pd.DataFrame], manifest: Manifest
) -> None:
    """Everything in a ledger folder but the files in `flows/`."""
    (folder / "flows").mkdir(parents=True)
    for name, table in {"cells": cells, **tables}.items():
        labelled = table.assign(synthetic=True) if manifest.synthetic else table
        labelled.to_parquet(folder / f"{name}.parquet", index=False)
    write_json(folder / "manifest.json", manifest.model_dump())


def _read(folder: Path, manifest: Manifest, options: ReadOptions) -> Ledger:
    cells_path, flows_path = _find(folder, "cells"), _find(folder, "flows")
    if cells_path is None or flows_path is None:
        inside = [path for pattern in ("ledger", "*/ledger") for path in sorted(folder.glob(pattern))]
        hint = f" Did you mean {inside[-1]}?" if inside else ""
        missing = "cells" if cells_path is None else "flows"
        raise InputError(f"{folder}: not a ledger, since it has no table '{missing}'.{hint}")
    cells = _checked_cells(read_table(cells_path, CELLS, options), cells_path)
    tables = {
        schema.name: read_table(path, schema, options, empty_ok=True).reset_index(drop=True)
        for schema in OPTIONAL
        if (path := _find(folder, schema.name))
    }
    return Ledger(cells, read_flows(flows_path, cells, options), tables, manifest)


def _find(folder: Path, name: str) -> Path | None:
    spellings = {name, *(name + suffix for suffix in SUFFIXES)}
    found = sorted(path for path in folder.iterdir() if path.name.casefold() in spellings)
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} are there. Keep one.")
    return found[0] if found else None


def _checked_cells(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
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
