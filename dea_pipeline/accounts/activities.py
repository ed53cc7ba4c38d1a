"""Matching the industry labels of regional tables, which may be coarse, to subindustries."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dea_pipeline.accounts.geography import Geography
from dea_pipeline.accounts.subindustries import Subindustries
from dea_pipeline.errors import InputError, listing
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.profiles.profile import Profile, prefix_fit
from dea_pipeline.sources.regional import file_of
from dea_pipeline.tables.codes import SUBTOTAL, Codebook


@dataclass(frozen=True)
class Grouping:
    """A table's rows about work, the group of each, and `covers` (groups, subindustries), true for members.

    `statuses` are its other rows, with the label as the profile spells it.
    """

    rows: pd.DataFrame
    groups: Array
    covers: Array
    statuses: pd.DataFrame

    def counts(self, column: str, geography: Geography, zero_ok: bool = False) -> Array:
        """(regions, groups) sums of a column."""
        counts = geography.spread(self.rows, column, self.groups, len(self.covers))
        empty = (counts.sum(axis=0) == 0) & self.covers.any(axis=1)
        if empty.any() and not zero_ok:
            labels = self.rows.filter(["activity", "industry"]).iloc[:, 0][empty[self.groups]]
            raise InputError(
                f"{file_of(self.rows)}: '{column}' is zero in every region for {listing(labels.unique())}, "
                "although the input-output table has that industry."
            )
        return counts

    def rows_about(self, members: Array) -> pd.DataFrame:
        return self.rows[(self.covers & members)[self.groups].any(axis=1)]


def group_rows(table: pd.DataFrame, column: str, subindustries: Subindustries, profile: Profile) -> Grouping:
    """Labels may be the profile's activities, its industries, or the input-output table's codes.
    Together they must cover every industry with jobs exactly once."""
    works = subindustries["role"] == "work"
    members: dict[str, Array] = {}
    for code in subindustries["code"]:
        members[code] = subindustries["code"] == code
    for code in subindustries["member"]:
        members[code] = subindustries["member"] == code
    for code in profile.industries["industry"]:
        members[code] = subindustries["industry"] == code
    for code, prefixes in zip(profile.activities["activity"], profile.activities["prefixes"], strict=True):
        members[code] = np.array([prefix_fit(own, prefixes) > 0 for own in subindustries["code"]])
    non_working = profile.consumer_industries.query("role != 'work'")["industry"]
    statuses = {*profile.statuses["activity"], *non_working}
    names = dict(profile.industries[["industry", "name"]].to_numpy()) | dict(
        profile.activities[["activity", "name"]].to_numpy()
    )
    names = dict(profile.concordance[["member", "member_name"]].to_numpy()) | names
    codes = sorted({*members, *statuses})
    book = Codebook(
        column, codes, [names.get(code, code) for code in codes], subtotals=profile.about.activity_subtotals
    )
    found = book.positions(table[column])
    file = file_of(table)
    table = table[found != SUBTOTAL].assign(**{column: np.array(codes)[found[found != SUBTOTAL]]})
    for place, row in table[
        table.duplicated([name for name in table if table[name].dtype != float])
    ].iterrows():
        raise InputError(f"{place}: '{row[column]}' is given twice for this region, under two spellings.")
    rows = table[~table[column].isin(statuses)]
    groups, labels = pd.factorize(rows[column], sort=True)
    covers = np.array([members[label] & works for label in labels], dtype=bool).reshape(
        len(labels), len(works)
    )

    for twice in np.flatnonzero(covers.sum(axis=0) > 1):
        raise InputError(
            f"{file}: {listing(labels[covers[:, twice]])} overlap, so people would be counted twice. "
            "Keep one level of detail."
        )
    if (uncovered := works & ~covers.any(axis=0)).any():
        missing = dict.fromkeys(
            f"{row.code} ({row.industry})" for row in subindustries.table[uncovered].itertuples()
        )
        raise InputError(f"{file}: no {column} covers the input-output industries {listing(missing)}.")
    for place, label in rows[column][
        ~covers[groups].any(axis=1) & (rows.select_dtypes(float).sum(axis=1) > 0)
    ].items():
        raise InputError(
            f"{place}: '{label}' has workers, but no industry with jobs in the input-output table."
        )
    return Grouping(rows, groups, covers, table[table[column].isin(statuses)])
