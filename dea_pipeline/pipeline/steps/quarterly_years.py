"""The steps that read other years' inputs. Nothing that they make goes into a ledger."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from dea_pipeline.accounts.assets import total_asset
from dea_pipeline.errors import DeaError, InputError
from dea_pipeline.files import digest
from dea_pipeline.graph import Asset, Context, Step, result
from dea_pipeline.pipeline.lineage import watched_files
from dea_pipeline.pipeline.memory import InMemory
from dea_pipeline.pipeline.registry import graph
from dea_pipeline.pipeline.steps.ledger import LEDGER
from dea_pipeline.quarterly.backtesting import backtest
from dea_pipeline.quarterly.indicators import ESTIMATED
from dea_pipeline.quarterly.real_growth import GDP, previous_price_layouts, real_growth
from dea_pipeline.sources.folder import find_table, profile_folder, years_in

OTHER_YEARS = Asset(
    "quarterly/other_years", pd.DataFrame, "The other years' totals, to benchmark across years."
)
REAL_GROWTH = result("real_growth", "Real growth of GDP and its components, from the previous year's prices.")
BACKTEST = result(
    "backtest", "The errors of the previous year's ledger, carried forward with this year's totals."
)

_A_TOTAL = total_asset(ESTIMATED[0])


def other_years_step(indicators: Asset[Any]) -> Step:
    """Quick, so that an edit to another year that leaves its totals alone goes no further."""

    def watches(inputs: Path, year: int) -> list[Path]:
        others = set(years_in(inputs)) - {year} if find_table(inputs, year, "indicators") else ()
        return [file for other in sorted(others) for file in _files_behind(_A_TOTAL, inputs, other)]

    return Step(
        "other_years",
        "quarterly",
        _other_years,
        (OTHER_YEARS,),
        # The year's own total stands for the code that works totals out.
        (indicators, _A_TOTAL),
        watches=watches,
        quick=True,
        only_if=(indicators,),
    )


def _steps_behind(asset: Asset[Any]) -> list[Step]:
    maker = graph().makers[asset.key]
    return [*graph().ancestors([maker]), maker]


def _files_behind(asset: Asset[Any], inputs: Path, year: int) -> list[Path]:
    try:
        return [file for step in _steps_behind(asset) if step.watches for file in step.watches(inputs, year)]
    except DeaError:
        return [inputs / str(year)]


def _other_years(context: Context) -> dict[Asset[Any], Any]:
    rows = []
    for year in sorted(set(years_in(context.inputs)) - {context.year}):
        try:
            files = digest([watched_files(step, context.inputs, year) for step in _steps_behind(_A_TOTAL)])
            rows += [(year, *pair) for pair in _annual_totals(context.inputs, year, files).items()]
        except DeaError as error:
            context.warn(f"The quarters are not benchmarked to {year}, whose totals cannot be had. {error}")
    return {
        OTHER_YEARS: pd.DataFrame(rows, columns=["year", "flow", "value"]).astype(
            {"year": int, "value": float}
        )
    }


@lru_cache(maxsize=200)
def _annual_totals(inputs: Path, year: int, files: str) -> dict[str, float]:
    """Kept for as long as the `files` are the same, since every year of a build asks for all the others."""
    memory = InMemory(inputs, year)
    return {name: total.value for name in ESTIMATED if (total := memory.value(total_asset(name)))}


def _workbooks(inputs: Path, year: int) -> list[Path]:
    """This year's and the last one's, if the profile knows of sheets at the previous year's prices."""
    profile = profile_folder(inputs)
    if not previous_price_layouts(profile).is_dir() or year - 1 not in years_in(inputs):
        return []
    try:
        tables = [find_table(inputs, which, "io_table") for which in (year, year - 1)]
    except InputError:
        return []
    workbooks = [table for table in tables if table and table.suffix.lower() in (".xlsx", ".xls")]
    return (
        [*workbooks, previous_price_layouts(profile), profile / "layouts"] if len(set(workbooks)) == 2 else []
    )


def _real_growth(context: Context) -> dict[Asset[Any], Any]:
    if not (files := _workbooks(context.inputs, context.year)):
        return {}
    try:
        table = real_growth(files[0], files[1], profile_folder(context.inputs), context.year)
    except DeaError as error:
        context.warn(f"Real growth is left out. {error}")
        return {}
    if table is not None:
        growth = table.set_index("component").at[GDP, "growth_percent"]
        context.note(REAL_GROWTH, headline=f"Real GDP in the input-output tables grew by {growth:.2f}%.")
    return {REAL_GROWTH: table}


def _backtest(context: Context) -> dict[Asset[Any], Any]:
    if context.year - 1 not in years_in(context.inputs):
        context.warn(f"There is no backtest, since the inputs have no folder for {context.year - 1}.")
        return {}
    earlier = InMemory(context.inputs, context.year - 1, context.overrides).value(LEDGER)
    assert earlier is not None
    return {BACKTEST: backtest(earlier, context[LEDGER])}


STEPS = (
    Step("real_growth", "volumes", _real_growth, (REAL_GROWTH,), watches=_workbooks),
    Step(
        "backtest",
        "backtest",
        _backtest,
        (BACKTEST,),
        (LEDGER,),
        watches=lambda inputs, year: _files_behind(LEDGER, inputs, year - 1),
        on_request=True,
    ),
)
