import os

from dea_pipeline_tests.support import run_dea


def test_names_that_the_terminal_cannot_show_are_escaped(small_build, tmp_path):
    ledger, ascii_only = small_build / "2018" / "ledger", os.environ | {"PYTHONIOENCODING": "ascii"}
    done = run_dea("shock", ledger, "uniform", "--out", tmp_path / "out", env=ascii_only)
    assert done.returncode == 0 and r"K\xf8benhavn" in done.stdout, done.stderr
