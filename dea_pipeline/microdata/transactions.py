"""All the transactions, summed file by file, with the partial sums kept for the next build."""

import hashlib
import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from dea_pipeline.errors import InputError
from dea_pipeline.files import digest, file_hash, files_under, recover, remove, replacing
from dea_pipeline.microdata.cluster import Workers
from dea_pipeline.microdata.customers import UNPLACED, Customers, read_customers
from dea_pipeline.microdata.records import Source
from dea_pipeline.microdata.settings import BankSettings
from dea_pipeline.microdata.transaction_files import (
    INACTIVE,
    LEFT_OUT,
    UNITS,
    Arrays,
    Reading,
    cells_in_file,
    sum_file,
    survey_file,
)
from dea_pipeline.numerics.arrays import Array

# A month with fewer customers than this share of the busiest month's is a stray, or was cut short.
_COVERED = 0.5


@dataclass(frozen=True)
class BankSums:
    """Uncensored. The rows of `amounts` and `counts` are the consumer cells and then `LEFT_OUT`; their
    columns run over `columns`. `customers` is the most that a row has in any month, and
    `customer_months` their sum over the months. `places` and `kinds` are those of `Merchants`."""

    amounts: sparse.csr_array
    counts: sparse.csr_array
    customers: Array
    customer_months: Array
    places: Array
    columns: tuple[int, ...]
    kinds: tuple[tuple[int, str], ...]
    months: int
    customer_audit: pd.DataFrame

    def store(self, folder: Path, synthetic: bool) -> None:
        folder.mkdir()
        for name in ("amounts", "counts"):
            sparse.save_npz(folder / name, getattr(self, name), compressed=False)
        np.savez(folder / "arrays", self.customers, self.customer_months, self.places)
        (folder / "layout.json").write_text(json.dumps([self.columns, self.kinds, self.months]))
        self.customer_audit.to_parquet(folder / "customer_audit.parquet")

    @classmethod
    def restore(cls, folder: Path) -> "BankSums":
        amounts, counts = (sparse.load_npz(folder / f"{name}.npz") for name in ("amounts", "counts"))
        customers, customer_months, places = _load(folder / "arrays.npz").values()
        columns, kinds, months = json.loads((folder / "layout.json").read_text())
        audit = pd.read_parquet(folder / "customer_audit.parquet")
        return cls(
            amounts,
            counts,
            customers,
            customer_months,
            places,
            tuple(columns),
            tuple(map(tuple, kinds)),
            months,
            audit,
        )


class PartialSums:
    """A folder with each file's survey and sums, under names that hash all that they depend on.

    `version` must change with the code and the classifications. `read` lists the files that had to be read.
    """

    def __init__(self, folder: Path, version: str = "", hash_of: Callable[[Path], str] = file_hash) -> None:
        self.folder, self.version, self.hash_of = folder, version, hash_of
        self.read: set[Path] = set()
        self._wanted: set[Path] = set()
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)

    def path(self, what: str, *depends_on: object) -> Path:
        self._wanted.add(path := self.folder / f"{what}-{digest([self.version, *depends_on])}.npz")
        return path

    def keep(self, file: Path, path: Path, arrays: Arrays) -> None:
        self.read.add(file)
        with replacing(path) as draft, draft.open("wb") as handle:
            np.savez(handle, **arrays)  # type: ignore[arg-type]

    def forget_the_rest(self) -> None:
        for path in set(files_under(self.folder)) - self._wanted:
            remove(path)


def sum_transactions(
    transactions: Source,
    customers: Source,
    reading: Reading,
    years: tuple[int, ...],
    settings: BankSettings,
    cache: PartialSums,
) -> BankSums:
    hashes = {file: cache.hash_of(file) for file in transactions.files}
    _refuse_copies(hashes)
    recipe = partial(read_customers, customers, reading.codes, years, reading.compute)
    roster = recipe()
    how = [years, reading.options.model_dump(), reading.sign]
    with Workers(reading.compute, roster, recipe) as workers:
        surveys = _surveys(
            {file: cache.path("survey", hashes[file], how) for file in hashes},
            roster,
            reading,
            cache,
            workers,
        )
        present = np.zeros((len(roster.cells), -(-len(roster.ids) // 8)), dtype=np.uint8)
        for survey in surveys.values():
            present[survey["months"], : survey["present"].shape[1]] |= survey["present"]
        sample = _sample(present, settings, f"{transactions.path}", years)
        paths = {
            file: cache.path("sums", hashes[file], how, _whose(roster, survey, sample))
            for file, survey in surveys.items()
        }
        jobs = {
            file: (reading, file, surveys[file], sample)
            for file, path in paths.items()
            if not _is_whole(path)
        }
        for file, sums in workers.each(sum_file, jobs):
            if cache.hash_of(file) != hashes[file]:
                raise InputError(f"{file}: changed while it was being read. Build again.")
            cache.keep(file, paths[file], sums)
    cache.forget_the_rest()
    shape = int(np.prod(reading.codes.shape)) + len(LEFT_OUT), int(np.prod(reading.columns))
    by_month = _head_counts(roster, present, sample, shape[0])
    return BankSums(
        *_added(list(paths.values()), shape),
        customers=by_month.max(axis=0),
        customer_months=by_month.sum(axis=0),
        places=reading.merchants.places,
        columns=reading.columns,
        kinds=reading.merchants.kinds,
        months=len(by_month),
        customer_audit=roster.audit,
    )


def _refuse_copies(hashes: dict[Path, str]) -> None:
    seen: dict[str, Path] = {}
    for file, content in hashes.items():
        # Writers of partitioned tables leave identical files of no rows.
        if seen.setdefault(content, file) != file and file.stat().st_size > 10_000:
            raise InputError(f"{file}: is a copy of {seen[content].name}, and would count twice. Remove one.")


def _surveys(
    paths: dict[Path, Path], roster: Customers, reading: Reading, cache: PartialSums, workers: Workers
) -> dict[Path, Arrays]:
    def listed_then(survey: Arrays) -> Array:
        return np.array([roster.versions[month] for month in survey["months"]], dtype=str)

    kept = {file: _load(path) for file, path in paths.items() if _is_whole(path)}
    surveys = {file: own for file, own in kept.items() if np.array_equal(own["listed"], listed_then(own))}
    for file, survey in workers.each(
        survey_file, {file: (reading, file) for file in paths if file not in surveys}
    ):
        surveys[file] = survey | {"listed": listed_then(survey)}
        cache.keep(file, paths[file], surveys[file])
    return {file: surveys[file] for file in paths}


def _sample(present: Array, settings: BankSettings, where: str, years: tuple[int, ...]) -> Arrays:
    """Which months count, and the packed bits of the customers who do (appendix E.A)."""
    busy = np.bitwise_count(present).sum(axis=1)
    if not busy.any():
        raise InputError(
            f"{where}: no transaction of {' or '.join(map(str, years))} belongs to anyone in `customers`. Check "
            "the ids and dates. To use other years' transactions, set years = [...] under [bank] in dea.toml."
        )
    if settings.active == "month_by_month":
        return {"covered": busy > 0, "active": np.full(present.shape[1], 255, dtype=np.uint8)}
    covered = busy >= _COVERED * busy.max()
    if not (active := np.bitwise_and.reduce(present[covered])).any():
        raise InputError(
            f"{where}: no customer transacts in each of the {covered.sum()} months. To count customers in the "
            'months in which they do, set active = "month_by_month" under [bank] in dea.toml.'
        )
    return {"covered": covered, "active": active}


def _whose(roster: Customers, survey: Arrays, sample: Arrays) -> list[str]:
    """A hash of what the other tables and files mean for this file's sums."""
    cells = cells_in_file(roster, survey, sample)[1]
    return [hashlib.sha256(cells.tobytes()).hexdigest(), *survey["listed"]]


def _head_counts(roster: Customers, present: Array, sample: Arrays, rows: int) -> Array:
    """(covered months, rows of the sums)."""
    active, counts = np.unpackbits(sample["active"], count=len(roster.ids)).astype(bool), []
    for month in np.flatnonzero(sample["covered"]):
        here = np.unpackbits(present[month], count=len(roster.ids)).astype(bool)
        cells = roster.cells[month][here]
        counts.append(
            np.bincount(np.where(active[here] | (cells == UNPLACED), cells, INACTIVE) % rows, minlength=rows)
        )
    return np.array(counts)


def _added(paths: list[Path], shape: tuple[int, int]) -> tuple[sparse.csr_array, sparse.csr_array]:
    amounts, counts = sparse.csr_array(shape), sparse.csr_array(shape, dtype=np.int64)
    for sums in map(_load, paths):
        starts = np.searchsorted(sums["key"], np.arange(shape[0] + 1) * shape[1]).astype(np.int32)
        columns = (sums["key"] % shape[1]).astype(np.int32)
        amounts = amounts + sparse.csr_array((sums["amount"], columns, starts), shape=shape)
        counts = counts + sparse.csr_array((sums["count"], columns, starts), shape=shape)
    amounts.data /= UNITS
    return amounts, counts


def _is_whole(path: Path) -> bool:
    """A damaged file of the cache only has to be made again."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def _load(path: Path) -> Arrays:
    with np.load(path) as arrays:
        return dict(arrays)
