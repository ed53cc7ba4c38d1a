"""The two passes over one file of transactions: who is active, and then the sums. Either can run anywhere."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from dea_pipeline.errors import InputError
from dea_pipeline.microdata import schemas
from dea_pipeline.microdata.audit import Fate, defect
from dea_pipeline.microdata.classification import BLANK, Classification
from dea_pipeline.microdata.customers import NOT_LISTED, UNPLACED, Customers
from dea_pipeline.microdata.database import Connection, confidentially, database
from dea_pipeline.microdata.merchants import (
    ABROAD,
    CASH_CATEGORY,
    FIRST_KIND,
    FIRST_PLACE,
    NO_PLACE,
    Merchants,
    place_of_region,
)
from dea_pipeline.microdata.records import Records
from dea_pipeline.microdata.settings import ComputeSettings
from dea_pipeline.microdata.spellings import (
    BILL,
    CARD,
    CASH,
    NO_CHANNEL,
    ONLINE_CARD,
    channel_of,
    month_of_date,
    truth_of,
)
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.tables.schema import ReadOptions

UNITS = 10_000
"""Amounts are summed as whole ten-thousandths, so that the order of rows and files changes nothing."""

INACTIVE, THIN_MONTH, OTHER_YEAR, IMPOSSIBLE_DATE, NO_AMOUNT, UNKNOWN_CHANNEL, UNKNOWN_ONLINE = range(
    -3, -10, -1
)
LEFT_OUT = {
    NOT_LISTED: defect("the customer is not in customers for that month"),
    UNPLACED: Fate("dropped", "the customer is in no cell"),
    INACTIVE: Fate("dropped", "the customer does not transact in every month"),
    THIN_MONTH: Fate("dropped", "the month is only partly covered"),
    OTHER_YEAR: Fate("dropped", "dated in another year"),
    IMPOSSIBLE_DATE: defect("impossible date"),
    NO_AMOUNT: defect("unreadable amount"),
    UNKNOWN_CHANNEL: defect("unknown channel"),
    UNKNOWN_ONLINE: defect("unknown code in online"),
}
"""What stands in place of a cell. As negative positions, these are the last rows of the sums."""

_PLAUSIBLE_YEARS, _LARGEST_AMOUNT = 25, 1e11

Arrays = dict[str, Array]


@dataclass(frozen=True)
class Reading:
    """How to read any file of transactions."""

    options: ReadOptions
    codes: Classification
    merchants: Merchants
    sign: int
    compute: ComputeSettings

    @property
    def columns(self) -> tuple[int, ...]:
        """What the columns of the sums run over: refund or not, channel, online or not, place and kind."""
        return 2, 3, 2, FIRST_PLACE + len(self.merchants.places), FIRST_KIND + len(self.merchants.kinds)


def survey_file(customers: Customers, reading: Reading, file: Path) -> Arrays:
    """The file's `months`, and for each a row of packed bits, `present`, by position in the customers."""

    def work() -> Arrays:
        with database(reading.compute) as db:
            records, count = Records(db, file, schemas.TRANSACTIONS, reading.options), len(customers.ids)
            db.register(
                "roster", pa.table({"id": customers.ids, "position": np.arange(count, dtype=np.int32)})
            )
            found = db.execute(
                f"""SELECT month, bitstring_agg(coalesce(position, {count}), 0, {count})::VARCHAR
                FROM (SELECT {_id(records, customers)} AS id, {_month(records, customers.years)} AS month
                    FROM {records.view}) LEFT JOIN roster USING (id)
                WHERE month >= 0 GROUP BY month ORDER BY month"""
            ).fetchall()
        months = np.array([month for month, _ in found], dtype=int)
        present = np.zeros((len(months), customers.listed[months[-1]] if found else 0), dtype=bool)
        for row, (month, bits) in zip(present, found, strict=True):
            listed = customers.listed[month]
            row[:listed] = np.frombuffer(bits.encode(), np.uint8)[:listed] == ord("1")
        return {"months": months, "present": np.packbits(present, axis=1)}

    return confidentially(file, work)


def cells_in_file(customers: Customers, survey: Arrays, sample: Arrays) -> tuple[Array, Array]:
    """The positions of the file's customers, and (months, customers) cells or reasons to leave them out.

    `sample` has the packed bits of those who are `active`, and says which months are `covered`.
    """
    months, count = survey["months"], len(customers.ids)
    present = np.unpackbits(survey["present"], axis=1, count=count).astype(bool)
    positions = np.flatnonzero(present.any(axis=0))
    cells = customers.cells[months][:, positions]
    active = np.unpackbits(sample["active"], count=count).astype(bool)[positions]
    cells = np.where(active | (cells < 0), cells, INACTIVE)
    return positions, np.where(sample["covered"][months, None] | (cells < 0), cells, THIN_MONTH).astype(
        np.int32
    )


def sum_file(customers: Customers, reading: Reading, file: Path, survey: Arrays, sample: Arrays) -> Arrays:
    """`amount` and `count` for each `key`, which is a row of the sums times their width, plus a column."""

    def work() -> Arrays:
        with database(reading.compute) as db:
            records = Records(db, file, schemas.TRANSACTIONS, reading.options)
            records.hold()
            _register_cells(db, customers, survey["months"], *cells_in_file(customers, survey, sample))
            sums = db.execute(
                _sums_query(records, customers, reading, len(survey["months"]) > 1)
            ).fetchnumpy()
        order = np.argsort(sums["key"])
        return {name: np.asarray(sums[name])[order] for name in ("key", "amount", "count")}

    return confidentially(file, work)


def _register_cells(
    db: Connection, customers: Customers, months: Array, positions: Array, cells: Array
) -> None:
    """For a file of several months, customers who share a history of cells share its rows in `homes`."""
    ids = customers.ids.take(positions)
    if len(months) <= 1:
        db.register("roster", pa.table({"id": ids, "cell": cells.ravel()}))
        return
    history = np.zeros(len(positions), dtype=np.int64)
    for month in cells:
        history = pd.factorize(history * 2**32 + month)[0]
    homes = np.full((history.max(initial=0) + 1, len(customers.cells)), NOT_LISTED, dtype=np.int32)
    homes[history[:, None], months] = cells.T
    db.register("roster", pa.table({"id": ids, "history": history * homes.shape[1]}))
    db.register("homes", pa.table({"slot": np.arange(homes.size), "cell": homes.ravel()}))


def _sums_query(records: Records, customers: Customers, reading: Reading, several_months: bool) -> str:
    merchants, (_, _, _, places, kinds) = reading.merchants, reading.columns
    if "merchant_region" not in records and not ("merchant_postcode" in records and merchants.postcodes):
        raise InputError(
            f"{records.file}: needs a 'merchant_region' column, or a 'merchant_postcode' column and a table "
            "`postcodes` with `postcode, region` in the inputs folder."
        )
    region = records.coded("merchant_region", lambda label: place_of_region(reading.codes.region(label)))
    postcode = records.coded("merchant_postcode", merchants.postcode) if merchants.postcodes else NO_PLACE
    rows = int(np.prod(reading.codes.shape)) + len(LEFT_OUT)
    return f"""
        WITH coded AS (
            SELECT {_id(records, customers)} AS id, {_month(records, customers.years)} AS month,
                {records.number("amount")} AS given,
                {records.coded("channel", lambda label: channel_of(label.strip() or "card"))} AS channel,
                {records.coded("online", truth_of)} AS online,
                {records.coded("merchant_country", merchants.at_home)} AS home,
                {region} AS region, {postcode} AS postcode, {records.coded("mcc", merchants.kind)} AS kind
            FROM {records.view}),
        placed AS (
            SELECT id, month, channel = {CASH} OR kind = {CASH_CATEGORY} AS cash,
                CASE WHEN abs(given) < {_LARGEST_AMOUNT} THEN floor(given * {reading.sign * UNITS} + 0.5) END AS amount,
                CASE WHEN month < 0 THEN month WHEN amount IS NULL THEN {NO_AMOUNT}
                    WHEN channel = {NO_CHANNEL} THEN {UNKNOWN_CHANNEL} WHEN online < 0 THEN {UNKNOWN_ONLINE}
                END AS fault,
                CASE WHEN region >= {FIRST_PLACE} OR postcode = {NO_PLACE} THEN region ELSE postcode END AS located,
                -- Cash from a machine abroad shows as an uneven amount (appendix E.B).
                CASE WHEN home = 0 THEN {ABROAD}
                    WHEN home = {BLANK} AND cash AND located < {FIRST_PLACE} AND given != floor(given) THEN {ABROAD}
                    WHEN cash THEN {NO_PLACE} ELSE located END AS place,
                CASE WHEN cash THEN {CASH * 2} WHEN channel = {ONLINE_CARD} THEN {CARD * 2 + 1}
                    WHEN channel = {BILL} THEN {BILL * 2} + online ELSE {CARD * 2} + online END AS means,
                CASE WHEN cash THEN {CASH_CATEGORY} ELSE kind END AS sold,
                (((amount < 0)::INTEGER * 6 + means) * {places} + place) * {kinds} + sold AS "column"
            FROM coded)
        SELECT ((coalesce(fault, cell, {NOT_LISTED}) + {rows}) % {rows})::BIGINT * {int(np.prod(reading.columns))}
                + CASE WHEN fault IS NULL THEN "column" ELSE 0 END AS key,
            coalesce(sum(amount), 0) AS amount, count(*) AS count
        FROM placed LEFT JOIN roster USING (id)
        {"LEFT JOIN homes ON slot = history + greatest(month, 0)" if several_months else ""}
        GROUP BY key"""


def _id(records: Records, customers: Customers) -> str:
    if pa.types.is_integer(customers.ids.type):
        return "TRY_CAST(customer AS BIGINT)"
    return "trim(customer)" if records.types["customer"] == "VARCHAR" else records.text("customer")


def _month(records: Records, years: tuple[int, ...]) -> str:
    """The position among the months of `years`, or a reason to leave the row out."""
    first, last = years[0] - _PLAUSIBLE_YEARS, years[-1] + _PLAUSIBLE_YEARS
    slots = [
        years.index(year) * 12 + month if year in years else OTHER_YEAR
        for year in range(first, last + 1)
        for month in range(12)
    ]

    def slot(label: str) -> int:
        month = month_of_date(label)
        return slots[month - first * 12] if month and first <= month // 12 <= last else IMPOSSIBLE_DATE

    if not records.types["date"].startswith(("DATE", "TIMESTAMP")):
        return records.coded("date", slot, dated=True)
    day = '"date"::DATE'
    return f"coalesce({slots}[greatest((year({day}) - {first}) * 12 + month({day}), 0)], {IMPOSSIBLE_DATE})"
