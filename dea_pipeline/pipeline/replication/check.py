"""Rebuilding from a replication package, and comparing the outcome with what its authors got."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dea_pipeline.files import file_hash

FORMAT_VERSION = 1
CONTENTS = "package.json"
TOLERANCE = 1e-6

# Where a column holds only rounding error, no relative comparison of it can hold.
_NEGLIGIBLE = 1e-9


def checksums(file: Path) -> dict[str, Any]:
    """Enough to tell if another table has the same figures: its hash, and sums over whole columns."""
    return {"sha256": file_hash(file), **_sums(file)}


def _sums(file: Path) -> dict[str, Any]:
    """Of each numeric column: its count, its sum of magnitudes, and a sum that depends on the order."""
    table = pq.ParquetFile(file)
    numeric = [
        f.name for f in table.schema_arrow if pa.types.is_floating(f.type) or pa.types.is_integer(f.type)
    ]
    sums, start = {name: np.zeros(3) for name in numeric}, 0
    for batch in table.iter_batches(columns=numeric) if numeric else ():
        weights = np.cos(np.arange(start, start := start + batch.num_rows))
        for name in numeric:
            values = batch[name].to_numpy(zero_copy_only=False).astype(float)
            known = np.isfinite(values)
            sums[name] += known.sum(), np.abs(values[known]).sum(), values[known] @ weights[known]
    return {"rows": table.metadata.num_rows, "columns": {name: own.tolist() for name, own in sums.items()}}


def difference(file: Path, expected: dict[str, Any]) -> str:
    """Empty if the table agrees with its checksums, within the tolerance."""
    if not file.is_file():
        return "was not made"
    found = _sums(file)
    if found["rows"] != expected["rows"]:
        return f"has {found['rows']:,} rows instead of {expected['rows']:,}"
    for name, (count, size, ordered) in expected["columns"].items():
        own = found["columns"].get(name, [-1, 0, 0])
        gap = max(abs(own[1] - size), abs(own[2] - ordered))
        if own[0] != count or gap > TOLERANCE * size + _NEGLIGIBLE * count:
            return f"differs in the column {name}"
    return ""


def rebuild(package: Path) -> int:
    """The exit status: 1 if the build fails or a result differs, 2 if an input is missing or another."""
    contents = json.loads((package / CONTENTS).read_bytes())
    if faults := _input_faults(package / "inputs", contents["inputs"]):
        print(
            "Cannot rebuild. README.md says how to obtain the inputs.", *faults, sep="\n  ", file=sys.stderr
        )
        return 2
    output, path = package / "output", [str(package / "code"), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))}
    for year, assets in contents["assets"].items():
        command = [
            "build",
            "--inputs",
            "inputs",
            "--out",
            "output",
            "--year",
            year,
            "--select",
            ",".join(assets),
        ]
        done = subprocess.run([sys.executable, "-m", "dea_pipeline", *command], cwd=package, env=environment)
        if done.returncode:
            return 1
    return compare(output, contents["tables"])


def compare(output: Path, tables: dict[str, dict[str, Any]]) -> int:
    others = {
        name: difference(output / name, expected)
        for name, expected in tables.items()
        if not ((output / name).is_file() and file_hash(output / name) == expected["sha256"])
    }
    faults = [f"{name} {fault}" for name, fault in others.items() if fault]
    print(
        f"\nOf {len(tables)} tables, {len(tables) - len(others)} are identical to the authors', "
        f"{len(others) - len(faults)} agree within {TOLERANCE:g}, and {len(faults)} differ.",
        *faults,
        sep="\n  ",
    )
    return 1 if faults else 0


def _input_faults(inputs: Path, hashes: dict[str, str]) -> list[str]:
    return [
        f"inputs/{name} is {'not the file that the authors used' if (inputs / name).exists() else 'missing'}."
        for name, sha in hashes.items()
        if not (inputs / name).is_file() or file_hash(inputs / name) != sha
    ]
