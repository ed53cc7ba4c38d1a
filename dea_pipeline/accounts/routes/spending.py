"""Consumer spending at home and abroad, and the taxes on it (appendices E and F)."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from dea_pipeline.accounts.assets import total_asset
from dea_pipeline.accounts.baskets import BASKETS
from dea_pipeline.accounts.routing import JOB_TABLES, Estimate, Materials, Route, by_weight
from dea_pipeline.accounts.workplaces import fit
from dea_pipeline.errors import InputError, listing
from dea_pipeline.graph import settings
from dea_pipeline.numerics.arrays import Array, ratio, shares
from dea_pipeline.settings import Section


class SpendingSettings(Section):
    """How much consumers spend, and where."""

    section = "spending"
    distance_elasticity: float = Field(ge=-4, le=0)
    """Of spending to distance, before each industry's `distance_factor`."""
    income_elasticity: float = Field(gt=0, le=2)
    """Of spending per adult to disposable income per adult."""
    foreign_size_gradient: float
    """Points added to the share spent abroad for each log point of the region's population."""
    foreign_budget_gradient: float
    """The same for each log point of spending per adult."""


SPENDING = settings(SpendingSettings)
_AT_HOME, _ABROAD = "domestic_consumer_spending", "foreign_consumer_spending"
# Pension entitlements and their returns are income that cannot be spent yet.
_CASH_IN = (
    "labor_compensation",
    "mixed_income",
    "dividends",
    "housing_surplus",
    "social_benefits",
    "consumer_interest_received",
    "consumer_resource_rents_received",
    "consumer_other_transfers_received",
)
_CASH_OUT = (
    "consumer_non_product_taxes",
    "consumer_social_contributions",
    "consumer_interest_paid",
    "consumer_resource_rents_paid",
    "consumer_other_transfers_paid",
)
# Floors that keep odd cells from spending nothing, or less.
_LEAST_OF_MEAN_INCOME, _LEAST_OF_MEAN_FOREIGN_SHARE, _LEAST_LEFT_AFTER_HOUSING = 0.1, 0.1, 0.2


def budget_shares(materials: Materials) -> Array:
    """Each consumer cell's share of all spending."""
    persons = materials.economy.persons
    disposable = materials.received(*_CASH_IN) - materials.paid(*_CASH_OUT)
    if disposable.sum() <= 0:
        raise InputError(
            "national_totals: consumers' taxes and payments exceed their income. Check the units."
        )
    per_adult = np.maximum(
        ratio(disposable, persons) * persons.sum() / disposable.sum(), _LEAST_OF_MEAN_INCOME
    )
    return shares(persons * per_adult ** materials[SPENDING].income_elasticity)


def foreign_spending(materials: Materials) -> Estimate:
    economy, parameters = materials.economy, materials[SPENDING]
    budgets = budget_shares(materials)
    per_adult = np.where(budgets > 0, ratio(budgets, economy.persons), 1.0)
    tilt = parameters.foreign_size_gradient * np.log(economy.for_consumers(economy.geography.size))
    tilt += parameters.foreign_budget_gradient * np.log(per_adult)
    mean = materials.total(_ABROAD) / (materials.total(_ABROAD) + materials.total(_AT_HOME))
    share = np.clip(mean + (tilt - budgets @ tilt) / 100, mean * _LEAST_OF_MEAN_FOREIGN_SHARE, (1 + mean) / 2)
    return by_weight(budgets * share)


def baskets(materials: Materials) -> Array:
    """(consumers, producer industries): spending at home, adding up to the input-output table's."""
    economy = materials.economy
    sales = economy.subindustries.baskets.sum(axis=0)
    roles = economy.profile.producer_industries["role"]
    if (sales < 0).any():
        negative = economy.profile.producer_industries["industry"][sales < 0]
        raise InputError(
            f"io_table: households' purchases from {listing(negative)} add up to less than zero."
        )
    everything = materials.total(_AT_HOME) + materials.total(_ABROAD)
    at_home = (
        shares(np.maximum(budget_shares(materials) * everything - materials.paid(_ABROAD), 0)) * sales.sum()
    )
    housing = sum(np.outer(weights, sales * (roles == role)) for role, weights in economy.housing.items())
    left = np.maximum(at_home - np.sum(housing, axis=1), _LEAST_LEFT_AFTER_HOUSING * at_home)
    if (surveyed := materials.context.optional(BASKETS)) and surveyed.differ:
        return housing + surveyed.by_cell(left)
    return housing + np.outer(shares(left), sales * (roles == "work"))


def domestic_spending(materials: Materials) -> Estimate:
    economy = materials.economy
    geography, industries = economy.geography, economy.profile.producer_industries
    regions = len(geography.regions)
    spent = baskets(materials)
    by_origin = spent.reshape(regions, -1, len(industries))
    sold = economy.place(economy.subindustries["consumers"]).reshape(regions, -1)
    elasticities = materials[SPENDING].distance_elasticity * industries["distance_factor"].fillna(1.0)
    destinations = np.zeros((regions, regions, len(industries)))
    for place, industry in enumerate(industries.itertuples()):
        if industry.role != "work":
            destinations[:, :, place] = np.eye(regions)
        elif sold[:, place].any():
            kernel, bought = geography.kernel(elasticities[place]), by_origin[:, :, place].sum(axis=1)
            trips = fit(
                kernel, bought, np.maximum(sold[:, place], 0), f"Spending on {industry.name}", geography.codes
            )
            destinations[:, :, place] = shares(trips, axis=1)
    matrix = by_origin[:, :, None, :] * destinations[:, None, :, :]
    estimate = Estimate(matrix, margins={"payer": spent.sum(axis=1), "payee": sold.ravel()})
    if not ((surveyed := materials.context.optional(BASKETS)) and surveyed.differ):
        return replace(estimate, note="Apart from housing, every cell has the national basket.")
    return replace(
        estimate,
        sources=(surveyed.survey, f"bridge: {surveyed.bridge}"),
        note="Apart from housing, each cell's basket follows the household survey, through the bridge.",
    )


def product_taxes(materials: Materials) -> Estimate:
    table, regions = materials.economy.subindustries, len(materials.economy.geography.regions)
    rates = ratio(table.basket_taxes.sum(axis=0), table.baskets.sum(axis=0))
    return Estimate(materials.matrix(_AT_HOME) @ np.tile(rates, regions))


_NEEDS = (SPENDING, total_asset(_AT_HOME), total_asset(_ABROAD))

ROUTES = (
    Route(
        _AT_HOME,
        "modelled",
        "Budgets follow disposable income. Housing is local; other destinations follow a doubly constrained "
        "gravity model for each receiving industry.",
        domestic_spending,
        sources=(*JOB_TABLES, "distances"),
        uses=(*_CASH_IN, *_CASH_OUT, _ABROAD),
        needs=(*_NEEDS, BASKETS),
    ),
    Route(
        _ABROAD,
        "modelled",
        "A share of each budget that is assumed to rise with the region's population and spending per adult.",
        foreign_spending,
        sources=(*JOB_TABLES, "population"),
        uses=(*_CASH_IN, *_CASH_OUT),
        needs=_NEEDS,
    ),
    Route(
        "consumer_product_taxes",
        "allocated",
        "Each industry's tax rate, on each cell's spending there.",
        product_taxes,
        sources=("io_table",),
        uses=(_AT_HOME,),
    ),
)
