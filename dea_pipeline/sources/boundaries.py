"""Region outlines from GeoJSON."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, listing
from dea_pipeline.tables.codes import SUBTOTAL, Codebook


def read_boundaries(path: Path, book: Codebook, warn: Callable[[str], None]) -> pd.DataFrame:
    """`region, ring, hole, lon, lat`, a row for each vertex. Rings are numbered across all regions."""
    try:
        features = json.loads(path.read_bytes())["features"]
        properties = [{"id": feature.get("id"), **(feature.get("properties") or {})} for feature in features]
        outlines = [list(_rings(feature["geometry"])) for feature in features]
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{path}: not a GeoJSON FeatureCollection of polygons ({error!r}).") from None
    # Publishers name the code property as they like, so take the one that finds the most regions.
    keys = dict.fromkeys(key for own in properties for key in own)
    matches = [[book.get(str(own.get(key))) for own in properties] for key in keys]
    best = max(matches, key=lambda found: len(set(found) - {None, SUBTOTAL}), default=[])
    rings = [
        (book.codes[position], hole, points)
        for position, outline in zip(best, outlines, strict=True)
        for hole, points in outline
        if position is not None and position != SUBTOTAL
    ]
    if not rings:
        raise InputError(f"{path}: no property of its features holds the regions' codes or names.")
    regions, holes, points = zip(*rings, strict=True)
    vertices, sizes = np.concatenate(points), [len(ring) for ring in points]
    if not (np.abs(vertices) <= [180, 90]).all():
        raise InputError(f"{path}: coordinates are not degrees of longitude and latitude. Save it as WGS 84.")
    if missing := sorted(set(book.codes) - set(regions)):
        warn(f"{path.name} has no outline for region {listing(missing)}.")
    columns = {"region": regions, "ring": range(len(rings)), "hole": holes}
    table = pd.DataFrame({name: np.repeat(values, sizes) for name, values in columns.items()})
    return table.assign(lon=vertices[:, 0], lat=vertices[:, 1])


def _rings(geometry: dict[str, Any] | None) -> Iterator[tuple[bool, np.ndarray]]:
    if geometry is not None:
        parts = geometry["coordinates"]
        for polygon in {"Polygon": [parts], "MultiPolygon": parts}[geometry["type"]]:
            for number, ring in enumerate(polygon):
                yield number > 0, np.array(ring, dtype=float)[:, [0, 1]]
