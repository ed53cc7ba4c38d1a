"""The sensitivity run, which builds the accounts again in memory for each value that it tries."""

import gc
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.analysis.experiments.sensitivity import (
    BASELINE,
    Sensitivity,
    elasticity_trials,
    firm_regions,
    gradients,
    ranges,
    regional_gains,
    regional_multipliers,
)
from dea_pipeline.errors import CheckError, DeaError, InputError, SolveError, suggest
from dea_pipeline.graph import Asset, Context, Step, result, settings
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.scenario import PAPER_SCENARIOS, Scenario, load_scenario
from dea_pipeline.pipeline.notebook import build_ledger
from dea_pipeline.pipeline.steps.ledger import LEDGER
from dea_pipeline.pipeline.steps.scenarios import own_scenarios, with_tables
from dea_pipeline.settings import leaves, merge
from dea_pipeline.sources.folder import read_sections

SETTINGS = settings(Sensitivity)
RANGES = result("sensitivity", "The range of each region's multiplier and gain as the assumptions vary.")
RUNS = result("sensitivity_runs", "Each region's multiplier and gain in each run.")
GRADIENTS = result("sensitivity_gradients", "The national mean and the slope on population in each run.")


def _run(context: Context) -> dict[Asset[Any], Any]:
    ledger, scenario = context[LEDGER], _scenario(context)
    runs = [_results(context, BASELINE, np.nan, ledger, scenario)]
    trials = [(name, value, None) for name, value in _parameter_trials(context)]
    for name, value, varied in [*trials, *elasticity_trials(scenario, context[SETTINGS].elasticities)]:
        try:
            accounts = ledger if varied else _rebuilt(context, name, value)
            runs.append(_results(context, name, value, accounts, varied or scenario))
        except (CheckError, SolveError) as error:
            context.warn(f"The sensitivity ranges leave out {name} = {value:g}, which failed: {error}")
        # A build's values refer to each other, and each takes as much memory as the ledger.
        accounts = ledger
        gc.collect()
    table = pd.concat(runs, ignore_index=True)
    found = ranges(ledger, table)
    firm = firm_regions(found)
    context.note(
        RANGES,
        scenario=scenario.title,
        headline=f"Over {len(runs) - 1} changes of assumption, {firm['multiplier']} of {len(ledger.regions)} "
        f"regions stay on one side of the national multiplier, and {firm['consumption_percent']} on one side "
        "of the national gain.",
    )
    return {RANGES: found, RUNS: table, GRADIENTS: gradients(ledger, table)}


def _results(context: Context, name: str, value: float, ledger: Ledger, scenario: Scenario) -> pd.DataFrame:
    gains, warnings = regional_gains(ledger, scenario)
    for warning in warnings:
        context.warn(f"Sensitivity to {name}: {warning}")
    # Multipliers are defined at unit elasticities.
    parts = [gains] if name.startswith("elasticities.") else [regional_multipliers(ledger), gains]
    table = pd.concat(parts)
    return table.assign(parameter=name, value=value)[["parameter", "value", *table.columns]]


def _scenario(context: Context) -> Scenario:
    name, own = context[SETTINGS].scenario, own_scenarios(context.inputs, context.year)
    if name is not None and name not in own:
        hint = suggest(name, own) if own else "The folder scenarios/ has none."
        raise InputError(f"{context.inputs / 'dea.toml'}, [sensitivity]: unknown scenario '{name}'. {hint}")
    return load_scenario(PAPER_SCENARIOS / "uniform.toml" if name is None else own[name], "shock")


def _chosen_scenario(inputs: Path, year: int) -> list[Path]:
    """Only this one is watched, so that editing another does not set off all the builds again."""
    chosen = read_sections(inputs, {}).get(Sensitivity.section, {}).get("scenario")
    return with_tables([file for name, file in own_scenarios(inputs, year).items() if name == chosen])


def _parameter_trials(context: Context) -> list[tuple[str, float]]:
    used = leaves(context[LEDGER].manifest.settings)
    in_use = {name: value for name, value in used if type(value) in (int, float)}
    trials = context[SETTINGS].trials(in_use)
    for name in {name for name, _ in trials} - set(in_use):
        raise InputError(
            f"{context.inputs / 'dea.toml'}, [sensitivity.parameters]: '{name}' is no number that the ledger "
            f"is built from. {suggest(name, in_use, 12)}"
        )
    return trials


def _rebuilt(context: Context, name: str, value: float) -> Ledger:
    change: Any = value
    for key in reversed(name.split(".")):
        change = {key: change}
    published = context[LEDGER].manifest
    ledger = build_ledger(context.inputs, context.year, merge(context.overrides, change))
    same_settings = ledger.manifest.settings == merge(published.settings, change)
    if ledger.manifest.input_hashes != published.input_hashes or not same_settings:
        raise DeaError("The inputs have changed since the ledger was built. Run `dea build` first.")
    return ledger


STEPS = (
    Step(
        "sensitivity",
        "experiments",
        _run,
        (RANGES, RUNS, GRADIENTS),
        (LEDGER, SETTINGS),
        watches=_chosen_scenario,
        on_request=True,
    ),
)
