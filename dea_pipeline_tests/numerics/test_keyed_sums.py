import numpy as np
import pandas as pd
import pytest

from dea_pipeline.numerics import keyed_sums


@pytest.mark.parametrize("keys", [1, 255, 256, 257, 5_000, 2**16, 80_000_000, 20_000_000_000])
@pytest.mark.parametrize("most_rows", [700, 10**6])
def test_sums_agree_with_pandas(keys, most_rows, monkeypatch):
    monkeypatch.setattr(keyed_sums, "_ROWS_AT_ONCE", 300)
    rng = np.random.default_rng(keys)
    used = np.r_[0, keys - 1, rng.integers(keys, size=400)]
    batches = [
        {
            "key": rng.choice(used, size),
            "amount": rng.integers(-(10**9), 10**9, size).astype(float),
            "count": rng.choice(np.int32([-1, 1]), size),
        }
        for size in (500, 0, 1, 2000, 30)
    ]
    sums = pd.DataFrame(keyed_sums.sum_by_key(batches, keys, most_rows))
    expected = pd.concat(map(pd.DataFrame, batches)).groupby("key", as_index=False).sum()
    pd.testing.assert_frame_equal(sums, expected, check_exact=True)


def test_no_rows_give_no_sums():
    assert pd.DataFrame(keyed_sums.sum_by_key([], 10)).shape == (0, 3)
