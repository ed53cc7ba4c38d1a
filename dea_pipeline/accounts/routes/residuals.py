"""Saving and the trade balance: whatever closes an account."""

from dea_pipeline.accounts.routing import Estimate, Materials, Route
from dea_pipeline.ledger.catalogue import FLOWS, Flow, paid_by, received_by


def _closing(flow: Flow) -> Route:
    # The trade balance closes the rest of the world's account. Capital's then closes by itself,
    # which leaves the checks something to find.
    kind = flow.payee if flow.payer == "capital" else flow.payer
    inflows = [name for name in received_by(kind) if name != flow.name]
    outflows = [name for name in paid_by(kind) if name != flow.name]

    def estimate(materials: Materials) -> Estimate:
        surplus = materials.received(*inflows) - materials.paid(*outflows)
        return Estimate(surplus if kind == flow.payer else -surplus)

    description = "Inflows less all other outflows." if kind == flow.payer else "Exports less all imports."
    return Route(flow.name, "residual", description, estimate, uses=(*inflows, *outflows))


ROUTES = tuple(_closing(flow) for flow in FLOWS.values() if flow.residual)
