"""Keeping every published ledger, in `OUT/<year>/vintages/<id>/`."""

import filecmp
import json
import re
import shutil
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dea_pipeline.errors import InputError
from dea_pipeline.files import files_under, link_or_copy, recover, remove, replacing, write_json
from dea_pipeline.ledger.storage import read_manifest
from dea_pipeline.settings import Section

FOLDER = "vintages"
_ORDER = "order.json"
_ID = re.compile("[0-9a-f]{16}")


class Retention(Section):
    """How many published ledgers to keep."""

    section: ClassVar[str] = "vintages"
    keep: Annotated[int, Field(ge=1, strict=True)] | Literal["all"] = "all"
    """The number of vintages for each year, the current one among them. The oldest go first."""


def vintages(output: Path) -> list[Path]:
    """The kept ledgers of a year's output folder, in the order in which each was last published."""
    folder = output / FOLDER
    found = [path for path in folder.glob("*") if _ID.fullmatch(path.name) and path.is_dir()]
    place = {name: number for number, name in enumerate(_recorded_order(folder))}
    current = _vintage_in(output / "ledger")
    return sorted(
        found, key=lambda path: (path.name == current, place.get(path.name, len(place)), published_on(path))
    )


def previous_vintage(output: Path) -> Path | None:
    """The ledger that the published one replaced, if it is still kept. The demo is no vintage of real data."""
    current, synthetic = _vintage_in(output / "ledger"), _is_synthetic(output / "ledger")
    earlier = (path for path in reversed(vintages(output)) if path.name != current)
    return next((path for path in earlier if _is_synthetic(path) in (synthetic, None)), None)


def keep_published(output: Path) -> None:
    """Make the published ledger the latest vintage. The caller holds the lock."""
    ledger, folder = output / "ledger", output / FOLDER
    if (vintage := _vintage_in(ledger)) is None:
        return
    recover(folder)
    if not _same_files(ledger, folder / vintage):
        with replacing(folder / vintage) as draft:
            shutil.copytree(ledger, draft, copy_function=link_or_copy)
    order = [path.name for path in vintages(output)]
    if order != _recorded_order(folder):
        write_json(folder / _ORDER, {"format_version": 1, "order": order})


def prune(output: Path, retention: Retention) -> None:
    """Remove the oldest vintages. The current one comes last, so it always stays."""
    for old in [] if retention.keep == "all" else vintages(output)[: -retention.keep]:
        # Renamed first, so that a kill leaves no half ledger under a vintage's name.
        remove(old.rename(old.with_name(f".tmp-{old.name}")))


def published_on(ledger: Path) -> str:
    try:
        return read_manifest(ledger).created or ""
    except InputError:
        return ""


def _is_synthetic(ledger: Path) -> bool | None:
    try:
        return read_manifest(ledger).synthetic
    except InputError:
        return None


def _vintage_in(ledger: Path) -> str | None:
    """None where there is no ledger of a build's making."""
    try:
        vintage = read_manifest(ledger).vintage
    except InputError:
        return None
    return vintage if vintage and _ID.fullmatch(vintage) else None


def _recorded_order(folder: Path) -> list[str]:
    """Without the record, the manifests' dates give the order to the second."""
    try:
        return [str(name) for name in json.loads((folder / _ORDER).read_bytes())["order"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _same_files(ledger: Path, kept: Path) -> bool:
    names = [str(file.relative_to(ledger)) for file in files_under(ledger)]
    return filecmp.cmpfiles(ledger, kept, names)[0] == names
