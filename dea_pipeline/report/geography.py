"""Where the regions lie, worked out once for all maps."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.numerics.arrays import Array

_MOST_LANDMARKS = 5


class Geography:
    """Arrays follow the order of the ledger's regions."""

    def __init__(self, regions: pd.DataFrame, outlines: pd.DataFrame | None) -> None:
        pairs = [] if outlines is None else outlines[["region", "geometry"]].to_numpy()
        features = [{"type": "Feature", "id": code, "geometry": json.loads(text)} for code, text in pairs]
        self.shapes: dict[str, Any] = {"type": "FeatureCollection", "features": features}
        self.codes = pd.Index(regions["region"])
        self.outlined = self.codes.isin([feature["id"] for feature in features])
        figures = regions.reindex(columns=["lon", "lat", "population"]).astype(float)
        self.centres = figures[["lon", "lat"]].to_numpy()
        self.located: Any = np.isfinite(self.centres).all(axis=1)
        self.mappable = bool(np.any(self.outlined | self.located))
        # Population as a share of the largest; a middling size where unknown.
        self.sizes = (figures["population"] / figures["population"].max()).fillna(0.2).to_numpy()
        self.by_size = np.argsort(-self.sizes, kind="stable")

    @cached_property
    def extent(self) -> Array:
        """The south-west and north-east corners."""
        shapes = (feature["geometry"]["coordinates"] for feature in self.shapes["features"])
        rings = [polygon[0] for shape in shapes for polygon in shape]
        points = np.vstack([self.centres[self.located], *rings])
        return np.array([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def window(self) -> dict[str, Any]:
        """Plotly's settings for the part of the globe to show. Its own fit wastes a third of the space."""
        low, high = self.extent
        if high[0] - low[0] > 180:
            # The country straddles the date line, or has parts all over the world.
            return {"fitbounds": "locations"}
        room = max((high - low).max() * (0.01 if self.outlined.all() else 0.05), 0.01)
        lon, lat = np.column_stack([low - room, high + room]).tolist()
        return {"fitbounds": False, "lonaxis": {"range": lon}, "lataxis": {"range": lat}}

    @cached_property
    def landmarks(self) -> Array:
        """The largest regions that lie far enough apart for their names not to collide."""
        clear, chosen = np.ptp(self.extent, axis=0) * [0.5, 0.07], list[int]()
        for place in self.by_size[self.located[self.by_size]]:
            if (np.abs(self.centres[chosen] - self.centres[place]) > clear).any(axis=1).all():
                chosen.append(place)
        return np.array(chosen[:_MOST_LANDMARKS], dtype=int)
