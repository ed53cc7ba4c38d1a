"""Guarding a command's inputs from its own output."""

from pathlib import Path

from dea_pipeline.errors import InputError


def require_apart(out: Path, *inputs: Path | None) -> None:
    """`inputs` are files, or ledger folders, whose tables would be replaced or made ambiguous."""
    target = out.resolve()
    for given in filter(None, inputs):
        own_table = target.parent == given.resolve() and target.stem.casefold() in (
            "cells",
            "flows",
            "regions",
            "manifest",
        )
        if target == given.resolve() or own_table or target.is_relative_to(given.resolve() / "flows"):
            raise InputError(
                f"--out {out}: would write over the input {given}, which would be lost. Choose another."
            )
