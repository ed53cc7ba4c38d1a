"""A year's real growth, from a workbook's sheets at the previous year's prices."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dea_pipeline.errors import InputError
from dea_pipeline.sources.io_layouts import Layout, read_layouts, read_workbook
from dea_pipeline.tables.reader import sheet_names

GDP = "gdp"
_USES = ("households", "government", "capital", "exports")
# Spending abroad less that of visitors turns spending in the country into residents' spending.
_TOURISM = {"visitors": "households", "residents_abroad": "households"}


def previous_price_layouts(profile: Path) -> Path:
    """A folder of their own, so that these sheets are never taken for the table at current prices."""
    return profile / "previous_prices"


def is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".xlsx", ".xls")


def has_sheets(workbook: Path, layouts: Sequence[Layout]) -> bool:
    sheets = {name.strip().casefold() for name in sheet_names(workbook)}
    return any(layout.sheets[0].name.casefold() in sheets for layout in layouts)


def expenditure_in(workbook: Path, layouts: Sequence[Layout], year: int) -> pd.Series | None:
    """GDP's components at purchasers' prices by `component, category`; None without such sheets."""
    if not has_sheets(workbook, layouts):
        return None
    found = read_workbook(workbook, layouts, year)
    if isinstance(found, str):
        raise InputError(f"{workbook}: fits no known layout. Read {found}.")
    entries = found[0][found[0]["row_kind"].isin(["domestic", "imports", "product_taxes"])]
    use = entries["column_kind"].replace(_TOURISM)
    category = entries["column"].where(use == "households", "")
    parts = entries["value"].groupby([use.rename("component"), category.rename("category")]).sum()
    parts["imports", ""] = -entries["value"][entries["row_kind"] == "imports"].sum()
    return parts.loc[[*_USES, "imports"]]


def real_growth(workbook: Path, year_before: Path, profile: Path, year: int) -> pd.DataFrame | None:
    """`component, category, previous_year, at_previous_year_prices, growth_percent, contribution`.

    Rows without a category add up to `gdp`. Those with one split households' consumption by purpose.
    """
    now = expenditure_in(workbook, read_layouts(previous_price_layouts(profile)), year)
    before = None if now is None else expenditure_in(year_before, read_layouts(profile), year - 1)
    if now is None or before is None:
        return None
    detail = pd.DataFrame({"previous_year": before, "at_previous_year_prices": now})
    components = detail.groupby("component").sum().loc[[*_USES, "imports"]]
    components.loc[GDP] = components.sum()
    # Purposes can be compared only if both years have the same ones.
    purposes = detail.loc[["households"]].reset_index()
    comparable = len(purposes) > 1 and purposes.notna().all(axis=None)
    table = pd.concat([components.reset_index(), purposes[: None if comparable else 0]], ignore_index=True)
    change = table["at_previous_year_prices"] - table["previous_year"]
    return table[["component", "category", *detail.columns]].assign(
        growth_percent=100 * change / table["previous_year"].where(table["previous_year"] != 0),
        contribution=100 * change / components.at[GDP, "previous_year"],
    )
