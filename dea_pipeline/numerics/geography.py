"""Distances on the globe."""

import numpy as np

from dea_pipeline.numerics.arrays import Array

_EARTH_RADIUS_KM = 6371.0


def great_circle_km(lon: Array, lat: Array) -> Array:
    """(n, n) distances between n points given in degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    across = np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.sin((lat[:, None] - lat) / 2) ** 2 + across))
