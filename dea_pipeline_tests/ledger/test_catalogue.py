import pandas as pd

from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline_tests.support import SHARED_DATA, needs_real_data


@needs_real_data
def test_the_catalogue_is_the_published_list_of_flows():
    published = pd.read_csv(SHARED_DATA.parent / "spec" / "flows.csv").iloc[:, :5]
    ours = [(flow.number, flow.name, flow.payer, flow.payee, flow.sna) for flow in FLOWS.values()]
    assert ours == list(published.itertuples(index=False, name=None))


def test_every_flow_that_touches_a_region_has_a_place_in_its_balance_of_payments():
    for flow in FLOWS.values():
        regional = bool({flow.payer, flow.payee} & {"consumer", "producer"}) and not flow.in_kind
        assert (flow.balance_item is not None) == regional, flow.name
