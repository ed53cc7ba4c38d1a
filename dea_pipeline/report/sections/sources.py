"""How each flow was obtained, and what the checks found."""

from collections.abc import Iterator

from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline.report.blocks import Block, Section, Text, Widget
from dea_pipeline.report.results import CHECKS, Results
from dea_pipeline.report.wording import number


def build(results: Results) -> Iterator[Block]:
    provenance = results.ledger.provenance.reindex(
        columns=["flow", "method", "sources", "scale_factor", "description"]
    )
    yield Text(
        "A flow is measured if it is summed from microdata, allocated if a national total is split by "
        "weights, modelled if its pattern is assumed, and residual if it is whatever balances an account. "
        "Regional tables serve only as shares, and may be from other years than the accounts."
        if len(provenance)
        else "The ledger does not say how its flows were obtained."
    )
    flows = [
        row | {"about": FLOWS[row["flow"]], "scale_factor": number(row["scale_factor"], 3)}
        for row in provenance.fillna({"sources": "", "description": ""}).to_dict("records")
    ]
    checks = results.tables[CHECKS].to_dict("records") if CHECKS in results.tables else []
    data = {
        "flows": sorted(flows, key=lambda row: row["about"].number),
        "checks": sorted(checks, key=lambda row: (row["passed"], not row["blocks"])),
        "notes": results.ledger.manifest.notes,
    }
    yield Widget("sources.html.j2", data)


SECTION = Section("sources", "Sources and checks", 100, build, uses=(CHECKS,))
