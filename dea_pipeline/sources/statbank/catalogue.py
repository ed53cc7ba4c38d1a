"""A profile's `statbank.toml`: which tables to ask for, and when they are released."""

import re
from collections.abc import Mapping
from pathlib import Path

from dea_pipeline.errors import InputError, suggest
from dea_pipeline.profiles.profile import SHIPPED
from dea_pipeline.settings import Strict, parse, read_toml

FILE = "statbank.toml"
Labels = Mapping[str, re.Pattern[str]]
"""Our label = a pattern for the publisher's ids that it takes."""


class Query(Strict):
    table: str
    unit: str
    read: dict[str, str]
    """Our column = the variable."""
    only: dict[str, re.Pattern[str]] = {}  # noqa: RUF012
    labels: dict[str, Labels] = {}  # noqa: RUF012
    """By column. Ids without a label are not requested."""
    classification: str | None = None
    """Of the column `industry`, all of whose ids must have a label."""


class Classification(Strict):
    groups: Labels
    total: str | None = None


class IOCodes(Strict):
    unit: float
    industry: re.Pattern[str]
    purpose: re.Pattern[str]
    purpose_expected: str
    total: str
    final_uses: dict[str, list[list[str]]]
    categories: Labels


class Release(Strict):
    cron: str
    description: str


class Catalogue(Strict):
    publisher: str
    url: str
    language: str
    cell_limit: int
    timezone: str
    releases: dict[str, Release]
    queries: dict[str, list[Query]]
    io_table: IOCodes
    classifications: dict[str, Classification]


def shipped_sources() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob(f"*/{FILE}"))


def find_source(name: str, inputs: Path) -> Path:
    """The folder of a profile that can be fetched: the user's own, or a shipped one."""
    for folder in (inputs / name, SHIPPED / name):
        if (folder / FILE).is_file():
            return folder
    raise InputError(f"'{name}' is no profile with a {FILE}. {suggest(name, shipped_sources())}")


def read_catalogue(profile: Path) -> Catalogue:
    return parse(Catalogue, read_toml(profile / FILE), str(profile / FILE))


def label_of(code: str, labels: Labels) -> str | None:
    return next((label for label, pattern in labels.items() if pattern.fullmatch(code)), None)
