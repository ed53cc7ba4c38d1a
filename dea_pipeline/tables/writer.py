"""Writing a table in the format that its file name asks for."""

from pathlib import Path

import pandas as pd

from dea_pipeline.files import replacing


def write_table(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft:
        if path.suffix == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False)
