"""Region boundaries, thinned until they are light enough for a page of maps."""

import json

import numpy as np
import pandas as pd

from dea_pipeline.numerics.arrays import Array

_STEPS_ACROSS_COUNTRY = 700
_STEPS_ACROSS_REGION = 12
_MOST_VERTICES = 120_000


def region_outlines(boundaries: pd.DataFrame) -> pd.DataFrame:
    """`region, geometry` (GeoJSON text) from rows of `region, ring, hole, lon, lat`.

    Vertices are snapped to a grid, so neighbours keep a common border. Outer rings run clockwise, as
    Plotly needs: it reads the other direction as the whole globe less the region.
    """
    step = _extent(boundaries) / _STEPS_ACROSS_COUNTRY
    while True:
        shapes = {region: _polygons(rows, step) for region, rows in boundaries.groupby("region", sort=False)}
        vertices = sum(len(ring) for shape in shapes.values() for polygon in shape for ring in polygon)
        if vertices <= _MOST_VERTICES or step > _extent(boundaries):
            break
        step *= 2
    rows = [
        (region, json.dumps({"type": "MultiPolygon", "coordinates": shape}, separators=(",", ":")))
        for region, shape in shapes.items()
        if shape
    ]
    return pd.DataFrame(rows, columns=["region", "geometry"])


def _extent(vertices: pd.DataFrame) -> float:
    return max(float(np.ptp(vertices[["lon", "lat"]].to_numpy(), axis=0).max()), 1e-6)


def _polygons(vertices: pd.DataFrame, step: float) -> list[list[list[list[float]]]]:
    step = min(step, _extent(vertices) / _STEPS_ACROSS_REGION)
    digits = int(1 - np.floor(np.log10(step)))
    points, holes = np.round(vertices[["lon", "lat"]].to_numpy() / step), vertices["hole"].to_numpy()
    polygons: list[list[list[list[float]]]] = []
    for rows in np.split(np.arange(len(points)), np.flatnonzero(np.diff(vertices["ring"])) + 1):
        hole, ring = holes[rows[0]], points[rows]
        ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
        area = _signed_area(ring)
        if not hole:
            polygons.append([])
        # A hole goes with its outer ring, and a speck is too small for its direction to be trusted.
        if abs(area) >= 2 and (polygons[-1] or not hole):
            ring = ring if (area > 0) == hole else ring[::-1]
            polygons[-1].append(np.round(np.vstack([ring, ring[:1]]) * step, digits).tolist())
    return [polygon for polygon in polygons if polygon]


def _signed_area(ring: Array) -> float:
    """Positive if the ring runs anticlockwise."""
    x, y = ring.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
