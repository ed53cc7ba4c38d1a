"""dea demo"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dea_pipeline.cli.options import BUILDING


def demo(
    out: Annotated[Path, typer.Option(help="A new or empty folder.")],
    size: Annotated[Literal["full", "small"], typer.Option(help="All regions, or six.")] = "full",
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Write the synthetic demo's inputs folder, as a template."""
    from dea_pipeline.cli.display import console
    from dea_pipeline.sources.demo import write_demo

    write_demo(out.resolve(), size, seed)
    console.print(f"Wrote SYNTHETIC inputs. Build them with: dea build --inputs {out}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=BUILDING)(demo)
