"""Saving and the trade balance: whatever closes an account."""

from dea_pipeline.accounts.routing import Estimate, Materials, Route
from dea_pipeline.ledger.catalogue import FLOWS, Flow, closing


def _closing(flow: Flow) -> Route:
    plus, minus = closing(flow)

    def estimate(materials: Materials) -> Estimate:
        if flow.payer == "capital":
            return Estimate(materials.paid(*plus) - materials.received(*minus))
        return Estimate(materials.received(*plus) - materials.paid(*minus))

    description = (
        "Exports less all imports." if flow.payer == "capital" else "Inflows less all other outflows."
    )
    return Route(flow.name, "residual", description, estimate, uses=(*plus, *minus))


ROUTES = tuple(_closing(flow) for flow in FLOWS.values() if flow.residual)
