"""Matching the codes and names in a table to a classification."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, suggest

SUBTOTAL = -1


class Codebook:
    """Finds an entry by its code, its name or an alias."""

    def __init__(
        self,
        what: str,
        codes: Iterable[str],
        names: Iterable[str] | None = None,
        aliases: Iterable[str] | None = None,
        subtotals: Iterable[str] = (),
    ) -> None:
        """`what` is "region" or the like. Each entry's aliases are separated by "|". `subtotals` are
        the codes and names of rows that sum other rows."""
        self.what, self.codes = what, list(codes)
        self._places = {label.casefold(): SUBTOTAL for label in subtotals}
        for labels in (aliases, names, self.codes):
            for place, label in enumerate([] if labels is None else labels):
                if isinstance(label, str):
                    self._places.update({part.casefold(): place for part in label.split("|")})

    def find(self, label: str, where: str) -> int:
        """The entry's position in `codes`, or SUBTOTAL."""
        if label.casefold() not in self._places:
            raise InputError(f"{where}: unknown {self.what} '{label}'. {suggest(label, self._places)}")
        return self._places[label.casefold()]

    def positions(self, labels: pd.Series) -> np.ndarray:
        """`find` for a column from `read_table`, whose row labels give the places."""
        found = {label: self.find(label, str(place)) for place, label in labels.drop_duplicates().items()}
        return labels.map(found).to_numpy(dtype=np.int64)
