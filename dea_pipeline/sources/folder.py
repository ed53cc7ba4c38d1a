"""The layout of an inputs folder, and its `dea.toml`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dea_pipeline.errors import InputError
from dea_pipeline.profiles.profile import find_profile, profile_parameters
from dea_pipeline.settings import Strict, merge, parse, read_toml
from dea_pipeline.tables.reader import SUFFIXES

_ALL_SUFFIXES = (*SUFFIXES, ".geojson", ".json")


class General(Strict):
    """The keys of `dea.toml` outside any section."""

    profile: str
    synthetic: bool = False


def years_in(inputs: Path) -> list[int]:
    if not inputs.is_dir():
        raise InputError(f"{inputs}: no such inputs folder. `dea demo --out DIR` writes one to start from.")
    return sorted(int(p.name) for p in inputs.iterdir() if p.is_dir() and re.fullmatch("[0-9]{4}", p.name))


def find_table(inputs: Path, year: int, name: str) -> Path | None:
    """The file or folder that holds a table. The year's subfolder wins over the top."""
    return table_in(inputs / str(year), name) or table_in(inputs, name)


def table_in(folder: Path, name: str) -> Path | None:
    if not folder.is_dir():
        return None
    spellings = {name, *(name + suffix for suffix in _ALL_SUFFIXES)}
    found = sorted(path for path in folder.iterdir() if path.name.casefold() in spellings)
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} give '{name}'. Keep one.")
    return found[0] if found else None


def missing_table(inputs: Path, year: int, name: str, remedy: str = "") -> InputError:
    return InputError(
        f"{inputs}: the table '{name}' is missing for {year}. Put {name}.csv (or .xlsx, .parquet, ...) "
        f"in that folder or in {inputs / str(year)}. {remedy}".strip()
    )


def read_general(inputs: Path) -> General:
    path = inputs / "dea.toml"
    if not path.is_file():
        raise InputError(f'{path}: missing. It needs at least the line: profile = "NAME"')
    return parse(General, {k: v for k, v in read_toml(path).items() if not isinstance(v, dict)}, str(path))


def profile_folder(inputs: Path) -> Path:
    return find_profile(read_general(inputs).profile, inputs)


def read_sections(inputs: Path, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Every section of the settings: the defaults, then the profile, `dea.toml` and `overrides`."""
    parameters = profile_parameters(profile_folder(inputs))
    own = {key: value for key, value in read_toml(inputs / "dea.toml").items() if isinstance(value, dict)}
    return merge(merge(parameters, own), overrides)
