"""Trade between producers (appendix M.B)."""

import numpy as np
from pydantic import Field

from dea_pipeline.accounts.routing import JOB_TABLES, Estimate, Materials, Route
from dea_pipeline.errors import SolveError
from dea_pipeline.graph import settings
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.numerics.balancing import balance
from dea_pipeline.settings import Section


class IntermediateSettings(Section):
    """Trade between producers."""

    section = "intermediates"
    distance_elasticity: float = Field(ge=-3, le=0)
    """Of trade to distance."""


INTERMEDIATES = settings(IntermediateSettings)


def intermediates(materials: Materials) -> Estimate:
    economy = materials.economy
    table = economy.subindustries
    kernel = economy.geography.kernel(materials[INTERMEDIATES].distance_elasticity)
    industries = len(economy.profile.producer_industries)
    matrix = gravity_trade(table.intermediates, economy.location, table["position"], industries, kernel)
    margins = economy.place(table.intermediates.sum(axis=0)), economy.place(table.intermediates.sum(axis=1))
    return Estimate(matrix, margins={"payer": margins[0], "payee": margins[1]})


def gravity_trade(national: Array, location: Array, industry: Array, industries: int, kernel: Array) -> Array:
    """(user region, user industry, supplier region, supplier industry).

    `national` is (supplier, user) by subindustry, `location` (region, subindustry) and `industry` each
    subindustry's. Every pair of subindustries is balanced on its own, and summed only then.
    """
    regions = len(kernel)
    trade = np.zeros((regions, industries, regions, industries))
    for user_industry in np.unique(industry):
        suppliers, users = np.nonzero(national * (industry == user_industry))
        scaling = balance(kernel.T, location.T[users], location.T[suppliers])
        if not scaling.converged:
            raise SolveError(
                f"Intermediate trade could not be balanced in {scaling.iterations:,} rounds: a margin is off by "
                f"{scaling.gap.max():.2g} of itself. Try a smaller [intermediates] distance_elasticity."
            )
        buying = scaling.rows * national[suppliers, users][:, None]
        for supplier_industry in np.unique(industry[suppliers]):
            pairs = industry[suppliers] == supplier_industry
            trade[:, user_industry, :, supplier_industry] = (
                buying[pairs].T @ scaling.columns[pairs] * kernel.T
            )
    return trade


ROUTES = (
    Route(
        "domestic_intermediates",
        "modelled",
        "A doubly constrained gravity model for each pair of fine industries, with pay shares as margins. "
        "Households' goods pass through retailers.",
        intermediates,
        sources=(*JOB_TABLES, "distances"),
        needs=(INTERMEDIATES,),
    ),
)
