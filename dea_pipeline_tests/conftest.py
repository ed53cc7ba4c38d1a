from types import SimpleNamespace

import pytest

from dea_pipeline import load_ledger
from dea_pipeline.cli.main import main
from dea_pipeline_tests.support import FIXTURES


@pytest.fixture(scope="session")
def plain():
    return load_ledger(FIXTURES / "plain")


@pytest.fixture(scope="session")
def awkward():
    return load_ledger(FIXTURES / "awkward")


@pytest.fixture
def dea(capsys):
    """Runs the command in this process: `dea("check", folder)` has `.status`, `.out` and `.err`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=printed.out, err=printed.err)

    return run
