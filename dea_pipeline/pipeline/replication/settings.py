"""The `[replication]` settings."""

from typing import ClassVar

from dea_pipeline.settings import Section


class Replication(Section):
    """What a replication package says, and what it leaves out."""

    section: ClassVar[str] = "replication"
    title: str = ""
    confidential: tuple[str, ...] = ()
    """Tables by name, or files and folders by their path in the inputs folder. `*` matches any text."""
    sources: dict[str, str] = {}  # noqa: RUF012
    """A table or path = where it comes from, and how others can get it."""
