"""The sections of `dea.toml` that steer the microdata."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from dea_pipeline.settings import Section


class RegisterSettings(Section):
    """How people are placed in cells."""

    section = "registers"
    adult_age: int = Field(18, ge=0)
    """Younger people are in no cell."""
    retired_above_age: int = Field(65, ge=0)
    """Older people without pay are retired."""


class BankSettings(Section):
    """Which transactions count."""

    section = "bank"
    years: tuple[int, ...] = ()
    """The years whose transactions are pooled. By default, the year that is built."""
    active: Literal["every_month", "month_by_month"] = "every_month"
    """Whether a customer must transact in every month, or counts in each month in which they do."""
    spending_is_negative: bool = False
    """For files that show payments as an account statement does."""
    home_country: tuple[str, ...] = ()
    """Spellings of the country in `merchant_country`, besides the profile's."""


class AuditSettings(Section):
    """How faulty the microdata may be."""

    section = "audit"
    max_defect_share: float = Field(0.05, ge=0, le=1)
    """The share of a table's rows that may be duplicates, or have unknown codes or impossible values."""


class DisclosureSettings(Section):
    """Figures that rest on fewer records than these are replaced by imputed values."""

    section = "disclosure"
    min_persons: PositiveInt = 3
    min_establishments: PositiveInt = 3
    min_transactions: PositiveInt = 10


class ComputeSettings(Section):
    """Where the microdata are summed. None of it changes a result."""

    section = "compute"
    memory_gb: PositiveFloat = 2.0
    """What DuckDB may hold before it spills to disk."""
    threads: PositiveInt | None = None
    """By default, one for each core."""
    spill_folder: str | None = None
    """Where it spills. By default, the system's temporary folder."""
    cluster: str | None = None
    """The address of a `dask.distributed` scheduler, whose workers see the inputs under the same path."""
    cluster_timeout: PositiveFloat = 60.0
    """Seconds to wait for the scheduler, or for a worker when there is none."""
