"""How many cells a build can take."""

from pathlib import Path

from dea_pipeline.errors import InputError
from dea_pipeline.profiles.profile import Profile
from dea_pipeline.tables.limits import check_memory

MOST_CELLS = 100_000
# A ledger alone takes 12 bytes an entry, and it is in memory together with a dense copy for the model.
_BYTES_PER_PAIR = 16


def check_size(regions: int, profile: Profile, where: Path) -> None:
    consumers, producers = (
        regions * len(profile.consumer_industries),
        regions * len(profile.producer_industries),
    )
    if consumers + producers > MOST_CELLS:
        raise InputError(
            f"{where}: {regions:,} regions make {consumers + producers:,} cells, and the limit is {MOST_CELLS:,}, "
            "since flows grow with its square. Merge some with a region_groups or industry_groups table."
        )
    check_memory(where, _BYTES_PER_PAIR * producers * (producers + 2 * consumers))
