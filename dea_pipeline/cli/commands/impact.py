"""`dea impact`, `dea impact-multipliers` and `dea cost-push`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dea_pipeline.cli.display import console, say_if_synthetic, show_table, show_warning
from dea_pipeline.cli.options import ANALYSIS, Decimal, Encoding, LedgerFolder, Out, OutFile
from dea_pipeline.cli.paths import require_apart
from dea_pipeline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "direct": "Direct",
    "indirect": "Indirect",
    "induced": "Induced",
    "total": "Total",
    "in_other_regions": "Spillover",
}


def register(app: typer.Typer) -> None:
    app.command("impact", rich_help_panel=ANALYSIS)(run)
    app.command("impact-multipliers", rich_help_panel=ANALYSIS)(run_multipliers)
    app.command("cost-push", rich_help_panel=ANALYSIS)(run_prices)


def run(
    folder: LedgerFolder,
    file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file of final_demand shocks.")],
    out: Out,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Jobs and income gained or lost, by workplace and residence, at fixed prices."""
    from dea_pipeline.ledger.storage import load_ledger
    from dea_pipeline.model.impact.scenarios import solve_impact
    from dea_pipeline.model.scenario import load_scenario

    scenario = load_scenario(file, "impact")
    ledger = load_ledger(folder, decimal=decimal, encoding=encoding)
    result = solve_impact(ledger, scenario)
    result.save(out)
    say_if_synthetic(ledger)
    console.print(result.headline, style="bold")
    _show_totals(result.totals, ledger.manifest.currency)
    if result.summary["jobs_basis"] is None:
        console.print("The ledger's cells have no jobs, so there are results in money only.")
    elif note := result.summary["jobs_note"]:
        console.print(note)
    for warning in result.summary["warnings"]:
        show_warning(warning)
    console.print(f"Results by cell, region, industry and round are in {out}")


def run_multipliers(
    folder: LedgerFolder, out: OutFile, decimal: Decimal = None, encoding: Encoding = None
) -> None:
    """Each producer cell's Type I and Type II multipliers, at fixed prices."""
    from dea_pipeline.ledger.checks import imbalance
    from dea_pipeline.ledger.storage import load_ledger
    from dea_pipeline.model.impact.measures import JOBS_NOTES, jobs_basis, jobs_warnings
    from dea_pipeline.model.impact.multipliers import fixed_price_multipliers, multiplier_headline
    from dea_pipeline.tables.writer import write_table

    require_apart(out, folder)
    ledger = load_ledger(folder, decimal=decimal, encoding=encoding)
    table = fixed_price_multipliers(ledger)
    write_table(table, out)
    say_if_synthetic(ledger)
    console.print(multiplier_headline(table))
    for note in filter(
        None, [JOBS_NOTES.get(jobs_basis(ledger) or ""), *jobs_warnings(ledger), *imbalance(ledger)]
    ):
        console.print(note)
    console.print(f"Wrote {len(table):,} producer cells to {out}")


def run_prices(
    folder: LedgerFolder,
    out: Out,
    wages: Annotated[float | None, typer.Option(help="The rise in wages, in percent.")] = None,
    import_prices: Annotated[
        float | None, typer.Option(help="The rise in import prices, in percent.")
    ] = None,
    costs: Annotated[
        float | None, typer.Option(help="The rise in unit costs, in percent of the price.")
    ] = None,
    region: Annotated[list[str] | None, typer.Option(help="Only here. A code or name; repeatable.")] = None,
    industry: Annotated[list[str] | None, typer.Option(help="Only in this industry; repeatable.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """How higher costs reach producer prices and the cost of living, at fixed quantities."""
    from dea_pipeline.ledger.storage import load_ledger
    from dea_pipeline.model.impact.prices import cost_push

    if wages is None and import_prices is None and costs is None:
        raise InputError("Say what rises: give --wages, --import-prices or --costs, in percent.")
    ledger = load_ledger(folder, decimal=decimal, encoding=encoding)
    rises = {"wages": wages or 0.0, "import_prices": import_prices or 0.0, "costs": costs or 0.0}
    result = cost_push(ledger, **rises, region=region or None, industry=industry or None)
    result.save(out)
    say_if_synthetic(ledger)
    console.print(result.headline)
    console.print(f"Results by cell and region are in {out}")


def _show_totals(totals: "pd.DataFrame", currency: str | None) -> None:
    from dea_pipeline.report.wording import money_unit

    scale, unit = money_unit(totals[list(_COLUMNS)].abs().max().max(), currency)
    rows = []
    for place, part in totals.dropna(subset="total").groupby("place", sort=False):
        rows.append([f"By place of {place}"])
        for _, row in part.iterrows():
            divisor = 1.0 if row["measure"] == "jobs" else scale
            label = row["measure"].replace("_", " ")
            rows.append([f"  {label}", *(f"{row[column] / divisor:z,.1f}" for column in _COLUMNS)])
    show_table([f"{unit}, or jobs", *_COLUMNS.values()], rows)
    console.print("Spillover is the part of the total that falls outside the shocked regions.")
