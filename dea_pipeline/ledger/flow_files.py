"""Flow matrices to and from rows of `flow, payer, payee, value`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse

from dea_pipeline.errors import InputError, listing, suggest
from dea_pipeline.ledger.catalogue import FLOWS, KINDS, Flow, Kind, flow_named
from dea_pipeline.ledger.schemas import FLOW_ROWS
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.tables.formats import format_of, table_files, unreadable_as
from dea_pipeline.tables.limits import check_memory
from dea_pipeline.tables.problems import RowError
from dea_pipeline.tables.reader import read_rows
from dea_pipeline.tables.schema import ReadOptions
from dea_pipeline.tables.validation import REPEAT_REMEDY
from dea_pipeline.tables.values import cell_text, texts
from dea_pipeline.tables.vocabulary import canonical

WRITER_KEY = "written_by"

_LABELS = ["flow", "payer", "payee"]
_LABEL_TYPE = pa.dictionary(pa.int32(), pa.string())
_PLAIN_NUMBERS = (
    ("DOUBLE", "NONE"),
    ("FLOAT", "NONE"),
    ("INT64", "NONE"),
    ("INT64", "INT"),
    ("INT32", "NONE"),
)
_ROWS_PER_GROUP, _ROWS_PER_BATCH = 4_000_000, 500_000
_BYTES_PER_ENTRY = 12


class BrokenLedgerError(InputError):
    """A readable ledger whose rows break the schema. `dea check` reports it as a failed check."""


def write_flow(
    folder: Path, name: str, matrix: sparse.csr_array, cells: pd.DataFrame, synthetic: bool
) -> None:
    """One flow as a Parquet file in `folder`."""
    flow = FLOWS[name]
    payers, payees = (pa.array(_names(cells, kind), pa.string()) for kind in (flow.payer, flow.payee))
    schema = pa.schema(
        [*((label, _LABEL_TYPE) for label in _LABELS), ("value", pa.float64())],
    )
    # Without Arrow's own schema, other tools see the labels as plain text.
    with pq.ParquetWriter(
        folder / f"{flow.number:02}_{name}.parquet",
        schema,
        use_dictionary=_LABELS,
        compression={**dict.fromkeys(_LABELS, "zstd"), "value": "none"},
        write_statistics=["flow"],
        store_schema=False,
    ) as writer:
        for start in range(0, matrix.nnz, _ROWS_PER_GROUP):
            span = slice(start, min(start + _ROWS_PER_GROUP, matrix.nnz))
            rows = payers_in(matrix, span)
            columns = [
                pa.DictionaryArray.from_arrays(np.zeros(span.stop - start, np.int32), [name], safe=False),
                pa.DictionaryArray.from_arrays(rows, payers, safe=False),
                pa.DictionaryArray.from_arrays(matrix.indices[span].astype(np.int32), payees, safe=False),
                matrix.data[span].astype(float, copy=False),
            ]
            writer.write_table(pa.table(columns, schema=schema), row_group_size=_ROWS_PER_GROUP)
        writer.add_key_value_metadata(file_marks(synthetic))


def payers_in(matrix: sparse.csr_array, span: slice) -> Array:
    """The row of each entry in `matrix.data[span]`."""
    counts = np.diff(matrix.indptr.clip(span.start, span.stop))
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), counts)


def file_marks(synthetic: bool) -> dict[str, str]:
    """Metadata for each Parquet file of a ledger. Only files that bear it are ever replaced."""
    return {WRITER_KEY: "dea-pipeline", "synthetic": str(synthetic).lower()}


def read_flows(
    path: Path, cells: pd.DataFrame, options: ReadOptions | None = None
) -> dict[str, sparse.csr_array]:
    """Matrices from a file or folder of flow rows, joined to `cells` by name."""
    names = {kind: pd.Index(_names(cells, kind)) for kind in KINDS}
    lengths = {file: _plain_parquet_rows(file) for file in table_files(path)}
    check_memory(path, _BYTES_PER_ENTRY * sum(filter(None, lengths.values())))
    parts: dict[str, dict[Path, sparse.csr_array]] = {name: {} for name in FLOWS}
    for file, length in lengths.items():
        if length is None:
            with rows_must_hold():
                origin, rows = read_rows(file, FLOW_ROWS, options)
            entries = _Entries(origin, rows.index, names)
            entries.add(rows.astype(dict.fromkeys(_LABELS, "category")))
        else:
            entries = _Entries(str(file), pd.RangeIndex(1, length + 1), names)
            for rows in _parquet_rows(file):
                entries.add(rows)
        for name, matrix in entries.matrices():
            parts[name][file] = matrix
    return {name: _joined(name, found, names) for name, found in parts.items() if found}


@contextmanager
def rows_must_hold() -> Iterator[None]:
    """In a ledger, rows that break the schema are a failed check and not a file that cannot be read."""
    try:
        yield
    except RowError as error:
        raise BrokenLedgerError(str(error)) from None


def _names(cells: pd.DataFrame, kind: Kind) -> pd.Series:
    return cells["cell"][cells["kind"] == kind]


def _plain_parquet_rows(file: Path) -> int | None:
    """The length of a file whose columns need no cleaning, so that it can skip the general reader."""
    if format_of(file) != "Parquet":
        return None
    with unreadable_as(file, "Parquet"):
        about = pq.read_metadata(file)
    types = {field.name: (field.physical_type, field.logical_type.type) for field in about.schema}
    plain = all(types.get(label) == ("BYTE_ARRAY", "STRING") for label in _LABELS)
    return about.num_rows if plain and types.get("value") in _PLAIN_NUMBERS else None


def _parquet_rows(file: Path) -> Iterator[pd.DataFrame]:
    with (
        unreadable_as(file, "Parquet"),
        pq.ParquetFile(file, read_dictionary=_LABELS, pre_buffer=False, buffer_size=2**20) as source,
    ):
        for batch in source.iter_batches(_ROWS_PER_BATCH, columns=[*_LABELS, "value"], use_threads=False):
            yield batch.to_pandas(split_blocks=True, ignore_metadata=True)


class _Entries:
    """One file's rows as plain arrays, filled a batch at a time so that no second copy is ever held."""

    def __init__(self, origin: str, rows: pd.Index, names: Mapping[Kind, pd.Index]) -> None:
        self.origin, self.rows, self.names = origin, rows, names
        self.flows = np.empty(len(rows), np.int8)
        self.payers, self.payees = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
        self.values = np.empty(len(rows))
        self.found: dict[str, None] = {}
        self.filled = 0

    def add(self, batch: pd.DataFrame) -> None:
        """`batch` has categorical labels."""
        span = slice(self.filled, self.filled + len(batch))
        self.filled = span.stop
        batch = batch.set_axis(self.rows[span])
        for label in _LABELS:
            self._refuse(batch, batch[label].array.codes < 0, f"'{label}' is empty. Fill it in.")
        self.values[span] = batch["value"]
        unusable = ~np.isfinite(self.values[span])
        self._refuse(
            batch, unusable, "'value' is empty, NaN or infinite. Put in the number or remove the row."
        )

        spellings = batch["flow"].array
        for code, spelling in enumerate(spellings.categories):
            chosen = spellings.codes == code
            if not chosen.any():
                continue
            within = slice(None) if chosen.all() else chosen
            part = batch[within]
            flow = self._flow(spelling, part)
            self.found[flow.name] = None
            self.flows[span][within] = flow.number
            self.payers[span][within] = self._positions(part, "payer", flow, flow.payer)
            self.payees[span][within] = self._positions(part, "payee", flow, flow.payee)

    def matrices(self) -> Iterator[tuple[str, sparse.csr_array]]:
        for flow in map(FLOWS.__getitem__, self.found):
            within = slice(None) if len(self.found) == 1 else self.flows == flow.number
            payers, payees, values = self.payers[within], self.payees[within], self.values[within]
            matrix = _matrix(
                payers, payees, values, (len(self.names[flow.payer]), len(self.names[flow.payee]))
            )
            if matrix.nnz < len(values):
                pairs = pd.DataFrame({"payer": payers, "payee": payees}, self.rows[within])
                cause = f"repeats the payer and payee of an earlier row of {flow.name}. {REPEAT_REMEDY}"
                self._refuse(pairs, pairs.duplicated().to_numpy(), cause)
            if not matrix.data.all():
                matrix.eliminate_zeros()
            yield flow.name, matrix

    def _flow(self, spelling: str, part: pd.DataFrame) -> Flow:
        try:
            return flow_named(canonical(spelling, FLOWS), f"{self.origin}, row {part.index[0]}")
        except InputError as error:
            raise BrokenLedgerError(str(error)) from None

    def _positions(self, part: pd.DataFrame, side: str, flow: Flow, kind: Kind) -> Array:
        labels, names = part[side].array, self.names
        known = names[kind].get_indexer(labels.categories).astype(np.int32)
        if (known < 0).any():
            tidied = names[kind].get_indexer(texts(labels.categories.to_series()))
            known = np.where(known < 0, tidied, known).astype(np.int32)
        found = known.take(labels.codes)
        if found.min() < 0:
            cell = cell_text(labels[int(np.argmin(found))])
            actual = next((other for other in KINDS if cell in names[other]), None)
            cause = f"is a {actual} cell." if actual else f"is not in cells. {suggest(cell, names[kind], 4)}"
            self._refuse(
                part, found < 0, f"the {side} of {flow.name} must be a {kind} cell, and '{cell}' {cause}"
            )
        return found

    def _refuse(self, part: pd.DataFrame, faulty: Array, cause: str) -> None:
        if faulty.any():
            raise BrokenLedgerError(f"{self.origin}, row {part.index[int(np.argmax(faulty))]}: {cause}")


def _matrix(payers: Array, payees: Array, values: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """Rows that are already in order, as ours are, become the matrix without being copied."""
    if len(values) < 2**31 and (payers[1:] >= payers[:-1]).all():
        starts = np.searchsorted(payers, np.arange(shape[0] + 1, dtype=np.int32)).astype(np.int32)
        matrix = sparse.csr_array((values, payees, starts), shape=shape)
        if matrix.has_canonical_format:
            return matrix
    return sparse.csr_array((values, (payers, payees)), shape=shape)


def _joined(
    name: str, parts: Mapping[Path, sparse.csr_array], names: Mapping[Kind, pd.Index]
) -> sparse.csr_array:
    """One flow from all the files that have rows of it."""
    first, *others = parts.values()
    if not others:
        return first
    entries = [part.tocoo() for part in parts.values()]
    payers, payees, values = (
        np.concatenate([getattr(e, field) for e in entries]) for field in ("row", "col", "data")
    )
    matrix = _matrix(payers, payees, values, first.shape)
    if matrix.nnz < len(values):
        again = int(np.argmax(pd.DataFrame({"payer": payers, "payee": payees}).duplicated()))
        payer, payee = payers[again], payees[again]
        raise BrokenLedgerError(
            f"{listing(file for file, part in parts.items() if part[payer, payee])}: each has the row of "
            f"{name} from '{names[FLOWS[name].payer][payer]}' to '{names[FLOWS[name].payee][payee]}'. "
            "Keep one."
        )
    return matrix
