import pytest

from dea_pipeline.tables.reader import read_table
from dea_pipeline.tables.schema import Column, ReadOptions, Schema


@pytest.fixture(scope="session")
def income():
    columns = (
        Column("region", "text", ""),
        Column("period", "period", "", required=False),
        Column("value", "number", "", minimum=-5000, maximum=1e7, aliases=("amount",)),
    )
    return Schema("income", "", columns, key=("region", "period"))


@pytest.fixture
def read(tmp_path, income):
    """The rows that a file with this content gives."""

    def run(content, name="income.csv", schema=income, confidential=False, **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, schema, ReadOptions(**options), confidential=confidential).to_numpy().tolist()

    return run
