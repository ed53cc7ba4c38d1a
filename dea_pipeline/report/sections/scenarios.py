"""The user's own scenarios."""

from collections.abc import Iterator

import pandas as pd

from dea_pipeline.report.blocks import Block, Finding, Heading, Section, Text
from dea_pipeline.report.gains import gain_maps, side_by_side, titles
from dea_pipeline.report.results import Results
from dea_pipeline.report.wording import significant

_SUMMARY, _REGIONS = "results/scenario_summary", "results/scenario_regions"
_MOST_FINDINGS, _MOST_MAPS = 2, 18


def build(results: Results) -> Iterator[Block]:
    summary, labels = results[_SUMMARY], titles(results[_SUMMARY])
    yield Text("The files in the inputs folder's `scenarios/`, each solved in general equilibrium.")
    largest = summary.sort_values("real_gne_percent", key=abs, ascending=False)[:_MOST_FINDINGS]
    for row in largest.itertuples():
        regions = results[_REGIONS][results[_REGIONS]["scenario"] == row.scenario].set_index("region")
        text = f"In the scenario “{labels[row.scenario]}”, real national expenditure changes by "
        text += f"{significant(row.real_gne_percent, signed=True)}%.{_extremes(results, regions)}"
        yield Finding(
            text + (" The solution came with a warning." if row.warnings else ""),
            bool(results.model_caveat()),
        )
    yield from side_by_side(results, "scenario", summary)
    yield Heading("Gains by region")
    yield from gain_maps(results, "scenario", results[_REGIONS], labels[:_MOST_MAPS])
    if len(labels) > _MOST_MAPS:
        yield Text(f"Only the first {_MOST_MAPS} scenarios are mapped. The tables below hold them all.")


def _extremes(results: Results, regions: pd.DataFrame) -> str:
    gains = regions["consumption_percent"].dropna().sort_values()
    ends = [(significant(gains[code], signed=True), results.region_names[code]) for code in gains.index]
    if not ends or ends[0][0] == ends[-1][0]:
        return ""
    return " Real consumption changes by between {}% in {} and {}% in {}.".format(*ends[0], *ends[-1])


SECTION = Section("scenarios", "Your scenarios", 65, build, needs=(_SUMMARY, _REGIONS))
