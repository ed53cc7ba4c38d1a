"""What every export says about where its figures came from."""

import json
from typing import Any

from dea_pipeline.ledger.ledger import Ledger

SYNTHETIC = "SYNTHETIC: made-up data, do not cite"


def title(ledger: Ledger) -> str:
    manifest = ledger.manifest
    scope = " ".join(str(part) for part in (manifest.country, manifest.period or manifest.year) if part)
    subject = ", ".join(filter(None, ["Disaggregated economic accounts", scope]))
    subject += ", extrapolated" if ledger.manifest.extrapolated else ""
    return f"{SYNTHETIC}. {subject}" if ledger.synthetic else subject


def currency(ledger: Ledger) -> str:
    return ledger.manifest.currency or "currency units"


def about(ledger: Ledger) -> dict[str, Any]:
    return {
        "title": title(ledger),
        "synthetic": ledger.synthetic,
        **ledger.manifest.marks,
        "manifest": ledger.manifest.model_dump(mode="json"),
        "provenance": json.loads(ledger.provenance.to_json(orient="records", double_precision=15)),
    }
