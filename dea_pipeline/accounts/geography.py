"""Where the regions are and how large."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat

from dea_pipeline.errors import InputError
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.numerics.geography import great_circle_km
from dea_pipeline.settings import Section
from dea_pipeline.sources.regional import file_of

# A power of zero distance is infinite.
_SHORTEST_KM = 0.1


class GeographySettings(Section):
    """Distances."""

    section = "geography"
    own_distance_km: NonNegativeFloat
    """A region's distance to itself, unless `distances` gives one above zero. At least 0.1 is used."""


@dataclass(frozen=True)
class Geography:
    """`regions` has `region, name, lon, lat, aliases, population`, sorted by code. `km` is square."""

    regions: pd.DataFrame
    km: Array

    @property
    def codes(self) -> pd.Index:
        return pd.Index(self.regions["region"])

    @property
    def size(self) -> Array:
        """Population over the geometric mean of the regions that people live in."""
        population = np.maximum(self.regions["population"].to_numpy(), 1.0)
        return population / np.exp(np.average(np.log(population), weights=population))

    def kernel(self, elasticity: float) -> Array:
        return self.km**elasticity

    def spread(self, table: pd.DataFrame, values: str, columns: Array, count: int) -> Array:
        """(regions, count) sums of a table's values, whose rows go to the given columns."""
        out = np.zeros((len(self.regions), count))
        np.add.at(out, (self.codes.get_indexer(table["region"]), columns), table[values].to_numpy())
        return out


def build_geography(
    regions: pd.DataFrame, population: pd.Series, distances: pd.DataFrame | None, settings: GeographySettings
) -> Geography:
    """`population` is labelled by region code."""
    regions = regions.sort_values("region").reset_index(drop=True)
    regions = regions.assign(population=regions["region"].map(population).fillna(0.0))
    if distances is None:
        km = great_circle_km(regions["lon"].to_numpy(), regions["lat"].to_numpy())
    else:
        km = _square(distances, regions["region"])
    own = np.diag(km)
    np.fill_diagonal(km, np.where(own > 0, own, settings.own_distance_km))
    return Geography(regions, np.maximum(km, _SHORTEST_KM))


def _square(distances: pd.DataFrame, codes: pd.Series) -> Array:
    given = distances.pivot(index="origin", columns="destination", values="km").reindex(
        index=codes, columns=codes
    )
    km = given.fillna(given.T).to_numpy(copy=True)
    missing = np.argwhere(np.isnan(km) & ~np.eye(len(km), dtype=bool))
    if len(missing):
        origin, destination = codes.iloc[missing[0]]
        raise InputError(
            f"{file_of(distances)}: {len(missing) // 2:,} pairs of regions have no distance, "
            f"such as {origin} and {destination}. Give every pair, or remove the table."
        )
    return km
