"""What comes with output: value added, pay, taxes and jobs, and where they end up."""

import numpy as np
import pandas as pd

from dea_pipeline.errors import listing
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import in_regions
from dea_pipeline.numerics.arrays import Array, ratio

PRODUCER_TAXES = ("producer_product_taxes", "producer_net_other_taxes")
CONSUMER_TAXES = ("consumer_product_taxes", "consumer_non_product_taxes", "consumer_social_contributions")
# The best input table that places jobs, and what that makes them.
_BASES = {"jobs": "counted", "employment": "allocated", "residents": "inferred"}
JOBS_NOTES = {
    "inferred": "Jobs by workplace are inferred from where residents live and commute, not counted.",
    "allocated": "Jobs by workplace are totals spread over the cells, not counted cell by cell.",
}


def cell_jobs(ledger: Ledger) -> Array | None:
    """Each producer cell's jobs, or None if the ledger has none."""
    jobs = ledger.of_kind("producer").reindex(columns=["jobs"])["jobs"].astype(float).fillna(0.0).to_numpy()
    return jobs if jobs.any() else None


def per_unit_of_output(ledger: Ledger) -> dict[str, Array]:
    """Each measure by place of production. Jobs are NaN if the ledger has none."""
    output, jobs = ledger.inflow("producer"), cell_jobs(ledger)
    return {
        "output": np.ones(len(output)),
        "value_added": ratio(ledger.value_added(), output),
        "labor_income": ratio(ledger.paid("labor_compensation"), output),
        "producer_taxes": ratio(ledger.paid(*PRODUCER_TAXES), output),
        "jobs": np.full(len(output), np.nan) if jobs is None else ratio(jobs, output),
    }


def homes(ledger: Ledger) -> Array:
    """(producers, regions): where each cell's workers live. A cell that pays no one has them nearby."""
    paid = ledger.paid("labor_compensation")[:, None]
    by_home = (ledger.matrix("labor_compensation") @ in_regions(ledger, "consumer")).toarray()
    return np.where(paid != 0, ratio(by_home, paid), in_regions(ledger, "producer").toarray())


def jobs_basis(ledger: Ledger) -> str | None:
    """How the cells' jobs were obtained, going by the provenance. None if there are no jobs."""
    if cell_jobs(ledger) is None:
        return None
    tables = {
        source.split(" ")[0] for text in ledger.provenance["sources"] for source in str(text).split("; ")
    }
    return next((basis for table, basis in _BASES.items() if table in tables), "given")


def with_labels(ledger: Ledger, table: pd.DataFrame) -> pd.DataFrame:
    """For a table with jobs in it: how they were obtained, and whether the ledger is synthetic."""
    return ledger.labelled(table.assign(jobs_basis=pd.Series(jobs_basis(ledger), table.index, "str")))


def jobs_warnings(ledger: Ledger) -> list[str]:
    producers, found = ledger.of_kind("producer"), []
    if cell_jobs(ledger) is None:
        return []
    blank = producers["cell"][producers["jobs"].isna() & (ledger.paid("labor_compensation") != 0)]
    if len(blank):
        found.append(f"Jobs are understated: {listing(blank, 4)} pay wages but have no `jobs`.")
    if period := ledger.manifest.period:
        found.append(
            f"This ledger covers only {period}. Amounts are for that period, and the jobs that they "
            "support last as long: they are not job-years."
        )
    return found
