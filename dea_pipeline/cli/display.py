"""Printing for people. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from dea_pipeline.ledger.ledger import Ledger

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Columns after the first `text_columns` hold numbers, and are set flush right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, header in enumerate(headers):
        table.add_column(header, justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table, soft_wrap=False)


def say_if_synthetic(ledger: "Ledger") -> None:
    if ledger.synthetic:
        console.print(
            "SYNTHETIC: these figures come from made-up data. Do not cite them.", style="bold yellow"
        )
    if ledger.manifest.extrapolated:
        console.print(
            "EXTRAPOLATED: this ledger is carried from an annual one by indicators.", style="yellow"
        )


def show_warning(message: str) -> None:
    console.print(f"Warning: {message}", style="yellow")


def show_error(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
