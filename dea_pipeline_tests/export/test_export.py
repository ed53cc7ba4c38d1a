"""Each export is read back by another tool, and compared with the fixture's own CSV files."""

import json
from dataclasses import replace

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from dea_pipeline import InputError, export_ledger, load_ledger, regroup
from dea_pipeline.export import long_tables, sam
from dea_pipeline.ledger.manifest import Manifest
from dea_pipeline_tests.support import FIXTURES, writable_copy

CELLS = pd.read_csv(FIXTURES / "awkward/cells.csv", index_col="cell")
ROWS = pd.read_csv(FIXTURES / "awkward/flows.csv")
MONEY = ROWS[ROWS["flow"] != "government_output_consumed"]
OUTPUT = MONEY.groupby("payee")["value"].sum().reindex(CELLS.index[CELLS["kind"] == "producer"])
FORMULA = '=HYPERLINK("x")'


def read_sheet(file):
    return pd.read_excel(file, engine="openpyxl")


def payments(table):
    return {tuple(row[:3]): row[3] for row in table[["flow", "payer", "payee", "value"]].to_numpy()}


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(long_tables, "_ROWS_PER_BATCH", 50)
    monkeypatch.setattr(sam, "_ENTRIES_PER_BLOCK", 170)


@pytest.fixture(scope="module")
def made_up(awkward):
    """Synthetic, with provenance, numeric codes and a name that a spreadsheet would run."""
    groups = {
        "region": ["r0", "r1", "r2"],
        "group": ["0101", "147", "751"],
        "group_name": [FORMULA, "Ærø", "{=1}"],
    }
    provenance = {"flow": ["dividends"], "method": "modelled", "sources": "residents", "scale_factor": 1.0}
    ledger = replace(
        awkward,
        tables={"provenance": pd.DataFrame(provenance)},
        manifest=Manifest(synthetic=True, currency="XTS", year=2018),
    )
    return regroup(ledger, regions=pd.DataFrame(groups))


def test_duckdb_reads_the_csv_folder(awkward, tmp_path):
    export_ledger(awkward, "csv", tmp_path / "out")
    assert payments(duckdb.read_csv(str(tmp_path / "out/flows.csv")).df()) == payments(ROWS)


def test_the_csv_folder_is_a_ledger(made_up, tmp_path):
    export_ledger(made_up, "csv", tmp_path / "out")
    assert "\n0101,\"'=HYPERLINK" in (tmp_path / "out/regions.csv").read_text()
    again = load_ledger(tmp_path / "out")
    pd.testing.assert_frame_equal(again.flows(), made_up.flows())
    assert again.regions.equals(made_up.regions) and again.manifest == made_up.manifest


def test_one_csv_file_says_where_its_cells_are(awkward, tmp_path):
    export_ledger(awkward, "csv", tmp_path / "flows.csv")
    table = duckdb.read_csv(str(tmp_path / "flows.csv")).df()
    assert payments(table) == payments(ROWS)
    assert table["payee_region"].fillna("").tolist() == CELLS["region"].fillna("")[table["payee"]].tolist()


def test_readstat_reads_the_stata_files(awkward, tmp_path):
    export_ledger(awkward, "dta", tmp_path / "out")
    table, about = pyreadstat.read_dta(tmp_path / "out/flows.dta", apply_value_formats=True)
    assert payments(table) == payments(ROWS)
    assert list(table["payer_industry"]) == list(CELLS["industry"].fillna("(national)")[table["payer"]])
    assert about.column_names_to_labels["payer_region"] == "The payer's region"

    numbers, cells = (pyreadstat.read_dta(tmp_path / f"out/{name}.dta")[0] for name in ("flows", "cells"))
    assert list(cells.set_index("id")["cell"][numbers["payee"]]) == list(table["payee"])


def test_stata_keeps_numeric_codes_and_the_synthetic_label(made_up, tmp_path):
    export_ledger(made_up, "stata", tmp_path / "flows.dta")
    table, about = pyreadstat.read_dta(tmp_path / "flows.dta")
    assert set(table["payer_region"]) == {0, 101, 147, 751}
    assert about.variable_value_labels["payer_region"][147] == "147 Ærø"
    assert about.file_label.startswith("SYNTHETIC") and table["synthetic"].all()


@pytest.mark.parametrize("name", ["sam.csv", "sam.parquet", "sam.xlsx", "folder"])
def test_the_matrix_is_square_and_balanced(awkward, tmp_path, name):
    file = export_ledger(awkward, "sam", tmp_path / name)[0]
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".xlsx": read_sheet}[file.suffix]
    matrix = read(file).set_index("cell")
    wanted = MONEY.pivot_table("value", "payee", "payer", "sum").reindex(
        index=CELLS.index, columns=CELLS.index
    )
    assert list(matrix.index) == list(matrix.columns) == list(CELLS.index)
    np.testing.assert_allclose(matrix, wanted.fillna(0))
    np.testing.assert_allclose(matrix.sum(axis=0), matrix.sum(axis=1), atol=1e-6)


def test_the_matrix_of_an_extrapolated_ledger_says_so(awkward, tmp_path):
    export_ledger(replace(awkward, manifest=Manifest(extrapolated=True)), "sam", tmp_path / "sam.csv")
    assert pd.read_csv(tmp_path / "sam.csv").columns[0] == "cell (extrapolated)"


def test_openpyxl_reads_the_workbook(made_up, tmp_path):
    export_ledger(made_up, "xlsx", tmp_path / "accounts.xlsx")
    book = openpyxl.load_workbook(tmp_path / "accounts.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert all("synthetic" in str(list(sheet.values)[:2]).lower() for sheet in book)

    sheets = pd.read_excel(tmp_path / "accounts.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets["regions"]["name"]) == [FORMULA, "Ærø", "{=1}"]
    np.testing.assert_allclose(sheets["regions"]["output"], OUTPUT.groupby(CELLS["region"]).sum())
    totals = ROWS.groupby("flow")["value"].sum()
    np.testing.assert_allclose(sheets["totals"].set_index("flow")["value"][totals.index], totals)
    assert sheets["provenance"]["method"].tolist() == ["modelled"]
    for name, size in (("sam_national", 5), ("sam_regions", 9), ("sam_industries", 10)):
        matrix = sheets[name].iloc[:, 1:].to_numpy()
        assert matrix.shape == (size, size) and matrix.sum() == pytest.approx(MONEY["value"].sum())


@pytest.mark.filterwarnings("ignore")
def test_pymrio_recovers_output_and_inputs(made_up, tmp_path):
    import pymrio

    export_ledger(made_up, "pymrio", tmp_path / "mrio")
    assert "SYNTHETIC" in pymrio.load(tmp_path / "mrio").meta.description
    system = pymrio.load_all(tmp_path / "mrio").calc_all()
    assert list(system.get_regions()) == ["0101", "147", "751"]
    np.testing.assert_allclose(system.x["indout"], OUTPUT)
    np.testing.assert_allclose(system.Z.sum() + system.factor_inputs.F.sum(), OUTPUT)
    sale = payments(ROWS)["domestic_intermediates", "p_r0_s1", "p_r2_s0"]
    assert system.Z.loc[("751", "s0"), ("0101", "s1")] == sale
    spending = ROWS.query("flow == 'domestic_consumer_spending' and payer.str.startswith('c_r1')")["value"]
    assert system.Y["147", "households"].sum() == pytest.approx(spending.sum())


@pytest.mark.parametrize(
    ("format", "name"), [("csv", "a"), ("csv", "a.csv"), ("stata", "a"), ("sam", "a.csv"), ("pymrio", "a")]
)
def test_an_export_carries_its_provenance_and_can_be_repeated(made_up, tmp_path, format, name):
    export_ledger(made_up, format, tmp_path / name)
    files = export_ledger(made_up, format, tmp_path / name)
    record = json.loads(files[-1].read_text())
    assert record["synthetic"] and record["provenance"][0]["method"] == "modelled"
    assert all("synthetic" in file.read_text()[:200].lower() for file in files if file.suffix == ".csv")
    assert sorted(files) == sorted(path for path in tmp_path.rglob("*") if path.is_file())


def test_a_folder_with_other_files_is_left_alone(awkward, tmp_path):
    export_ledger(awkward, "csv", tmp_path / "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds notes.txt"):
        export_ledger(awkward, "csv", tmp_path / "out")
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("format", "name", "message"),
    [
        ("stat", "out", "Did you mean 'stata'"),
        ("excel", "out.csv", "ending in .xlsx"),
        ("pymrio", "out.csv", "is a folder"),
        ("csv", "ledger/flows.csv", "inside the ledger"),
    ],
)
def test_the_command_refuses_before_it_writes(dea, tmp_path, format, name, message):
    ledger = writable_copy(FIXTURES / "plain", tmp_path / "ledger")
    run = dea("export", ledger, "--format", format, "--out", tmp_path / name)
    assert run.status == 2 and message in run.err
    assert list(tmp_path.iterdir()) == [ledger]


def test_the_command_says_what_it_wrote(dea, made_up, tmp_path):
    made_up.save(tmp_path / "ledger")
    run = dea("export", tmp_path / "ledger", "--format", "Excel", "--out", tmp_path / "a.xlsx")
    assert run.status == 0 and "SYNTHETIC" in run.out and "a.xlsx" in run.out
