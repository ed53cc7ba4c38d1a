"""Random flows between cells, for the tests of the analysis. They need not balance."""

import numpy as np
import pandas as pd
from scipy import sparse

from dea_pipeline import Ledger
from dea_pipeline.numerics.geography import great_circle_km


def random_ledger(regions=12, industries=3, filled=0.7, seed=0):
    """Cells come in no order, some are missing, and the first consumer spends nothing."""
    random = np.random.default_rng(seed)
    places = pd.DataFrame({"region": [f"r{n}" for n in range(regions)]}).assign(
        lon=random.uniform(8, 12, regions),
        lat=random.uniform(54, 58, regions),
        population=random.lognormal(10, 1, regions),
    )
    km = great_circle_km(places["lon"].to_numpy(), places["lat"].to_numpy()) + 3 * np.eye(regions)
    rows = [
        (f"{kind}-{region}-{industry}", kind, f"r{region}", f"s{industry}", region)
        for kind in ("consumer", "producer")
        for region in range(regions)
        for industry in range(industries)
    ]
    cells = pd.DataFrame(rows, columns=["cell", "kind", "region", "industry", "place"])
    cells = cells.sample(frac=0.95, random_state=seed)
    homes = {kind: part["place"].to_numpy() for kind, part in cells.groupby("kind")}

    def draw(payer, payee, slope):
        values = 1e6 * km[np.ix_(homes[payer], homes[payee])] ** slope
        values *= random.lognormal(size=values.shape) * (random.random(values.shape) < filled)
        values[0] = 0
        return sparse.csr_array(values)

    matrices = {
        "domestic_consumer_spending": draw("consumer", "producer", -1.5),
        "labor_compensation": draw("producer", "consumer", -1.4),
        "domestic_intermediates": draw("producer", "producer", -0.6),
        "mixed_income": draw("producer", "consumer", -1.0),
        "dividends": draw("producer", "consumer", -0.1),
    }
    national = ["government", "rest_of_world", "capital"]
    cells = pd.concat([cells.drop(columns="place"), pd.DataFrame({"cell": national, "kind": national})])
    return Ledger(cells.reset_index(drop=True), matrices, {"regions": places})
