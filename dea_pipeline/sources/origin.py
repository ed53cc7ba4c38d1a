"""Whether an inputs folder holds made-up figures."""

import json
from dataclasses import dataclass
from pathlib import Path

from dea_pipeline.errors import InputError
from dea_pipeline.files import file_hash
from dea_pipeline.sources.folder import read_general

MARKER = "synthetic.json"


@dataclass(frozen=True)
class Origin:
    synthetic: bool


def generated_files(inputs: Path) -> dict[Path, str]:
    """The files that the demo wrote here and that are still there, with the hash each had."""
    path = inputs / MARKER
    try:
        listed = json.loads(path.read_bytes())["files"] if path.exists() else {}
        return {inputs / name: digest for name, digest in listed.items() if (inputs / name).is_file()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is damaged. Delete it, and set `synthetic` in dea.toml instead.") from None


def leftover_demo_files(inputs: Path) -> list[Path]:
    return [path for path, digest in generated_files(inputs).items() if file_hash(path) == digest]


def read_origin(inputs: Path) -> Origin:
    """Synthetic if `dea.toml` says so, or if a table from the demo was never replaced."""
    return Origin(read_general(inputs).synthetic or bool(leftover_demo_files(inputs)))
