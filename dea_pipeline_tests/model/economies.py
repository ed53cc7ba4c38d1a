"""Small ledgers for testing the model."""

import numpy as np
import pandas as pd
from scipy import sparse

from dea_pipeline import Ledger
from dea_pipeline.ledger.catalogue import FLOWS, NATIONAL_KINDS

NUMBERED = {flow.number: flow for flow in FLOWS.values()}


def make_ledger(consumers, producers, flows):
    """From (region, industry) pairs, and a payers-by-payees array for each flow number."""
    rows = [(f"c_{region}_{industry}", "consumer", region, industry) for region, industry in consumers]
    rows += [(f"p_{region}_{industry}", "producer", region, industry) for region, industry in producers]
    rows += [(kind, kind, None, None) for kind in NATIONAL_KINDS]
    cells = pd.DataFrame(rows, columns=["cell", "kind", "region", "industry"])
    sizes = cells["kind"].value_counts()
    matrices = {}
    for number, values in flows.items():
        flow = NUMBERED[number]
        shape = sizes[flow.payer], sizes[flow.payee]
        matrices[flow.name] = sparse.csr_array(np.reshape(np.asarray(values, float), shape))
    return Ledger(cells, matrices)


def arrays(ledger):
    return {number: ledger.matrix(flow.name).toarray() for number, flow in NUMBERED.items()}


def with_flows(ledger, flows):
    """A copy with some flows, given by number, replaced."""
    replaced = {NUMBERED[number].name: sparse.csr_array(values) for number, values in flows.items()}
    return Ledger(ledger.cells, {**ledger.matrices, **replaced}, ledger.tables, ledger.manifest)


def vertical_economy(exports):
    """Cell i works for producer i and buys from producer i - 1; the first buys abroad."""
    size = len(exports)
    cells = [(f"r{i}", "s") for i in range(size)]
    income = np.cumsum(exports[::-1])[::-1]
    abroad = income * (np.arange(size) == 0)
    return make_ledger(
        cells, cells, {1: np.diag(income[1:], -1), 2: abroad, 10: np.diag(income), 28: exports}
    )


def island_economy(exports, home_spending):
    cells = [(f"r{i}", "s") for i in range(len(exports))]
    flows = {1: np.diag(home_spending), 2: exports, 10: np.diag(exports + home_spending), 28: exports}
    return make_ledger(cells, cells, flows)


def random_ledger(seed, regions=4, industries=3, awkward=True):
    """Unbalanced, which the model does not mind. An awkward one has negative entries, losses, subsidies,
    empty cells, and producers without workers, owners or customers other than investors."""
    random = np.random.default_rng(seed)
    producers = [(f"r{r}", f"s{s}") for r in range(regions) for s in range(industries)]
    consumers = [*producers, *((f"r{r}", "retired") for r in range(regions))]
    producers, consumers = (random.permutation(cells).tolist() for cells in (producers, consumers))
    count = {"consumer": len(consumers), "producer": len(producers)}
    totals = {1: 60, 2: 10, 3: 10, 4: 30, 5: 5, 10: 70, 11: 8, 12: 10, 13: 4, 14: 25, 15: 4, 16: 3, 20: 60}
    totals |= {21: 2, 22: 4, 23: 3, 25: 35, 26: 30, 27: 20, 28: 65, 29: 2}
    flows = {}
    for number, total in totals.items():
        shape = count.get(NUMBERED[number].payer, 1), count.get(NUMBERED[number].payee, 1)
        values = random.lognormal(0, 0.6, shape)
        if awkward and values.size > 1:
            values *= random.choice([1, 0, -0.2], shape, p=[0.75, 0.2, 0.05])
        flows[number] = 1e3 * total * values / np.abs(values).sum()
    flows[10] *= industries * np.equal.outer([s for _, s in producers], [s for _, s in consumers])
    if awkward:
        for number, values in flows.items():
            values[0] *= NUMBERED[number].payer in NATIONAL_KINDS
            values[:, 0] *= NUMBERED[number].payee in NATIONAL_KINDS
        for number in (1, 20, 26, 28):
            flows[number][:, 1] = 0
        flows[10][2] = flows[11][3] = flows[12][3] = flows[13][3] = 0
        flows[1][1] = flows[1][2] = flows[2][2] = flows[3][2] = 0
        flows[23][4] = -5e3
        flows[22][5] = flows[4][3] = 2e4
    return make_ledger(consumers, producers, flows)
