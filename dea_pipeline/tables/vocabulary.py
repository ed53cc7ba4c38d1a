"""Comparing labels as people mean them, and the words of `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from importlib.resources import files
from typing import Any

WORDS: dict[str, Any] = tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))

_PLAIN_PUNCTUATION = str.maketrans({"’": "'", "‘": "'", "–": "-", "—": "-", "\u200b": "", "\ufeff": ""})


def folded(label: str) -> str:
    """Without differences of case, spacing, Unicode form or typographic punctuation."""
    return " ".join(unicodedata.normalize("NFKC", label).translate(_PLAIN_PUNCTUATION).casefold().split())


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """`Self employed`, `self_employed` and `SelfEmployed` are one header."""
    return re.sub(r"[\W_]+", "", folded(header))


def canonical(spelling: str, keywords: Iterable[str]) -> str:
    """The keyword that is meant, whatever the case and spacing; else the spelling as it is."""
    return next((word for word in keywords if header_key(word) == header_key(spelling)), spelling)


def is_total(label: str) -> bool:
    words = " ".join(re.findall(r"\w+", folded(label)))
    return words in WORDS["whole_totals"] or any(
        f"{words} ".startswith(f"{total} ") or words.endswith(f" {total}") for total in WORDS["totals"]
    )


def is_note(text: str) -> bool:
    """Whether the text announces itself as a comment or footnote."""
    start, colon, _ = folded(text).partition(":")
    return text.lstrip().startswith(("# ", "*", "```")) or (bool(colon) and start.strip() in WORDS["notes"])
