"""dea validate"""

from pathlib import Path
from typing import Annotated

import typer

from dea_pipeline.cli.options import BUILDING, Years


def validate(
    inputs: Annotated[Path, typer.Argument(metavar="DIR", help="An inputs folder.")], year: Years = None
) -> None:
    """List every problem in an inputs folder, and the route that each flow will take."""
    from dea_pipeline.cli.display import console, show_error, show_table, show_warning
    from dea_pipeline.pipeline import validation
    from dea_pipeline.sources.folder import chosen_years

    status, shown = 0, set()
    routes: list[tuple[str, str, str]] = []
    for each in chosen_years(inputs, year):
        findings = validation.validate(inputs.resolve(), each)
        lines = list(dict.fromkeys(line for error in findings.problems for line in str(error).splitlines()))
        console.print(f"{each}: {'cannot be built' if lines else 'no problems found'}.", style="bold")
        for line in lines:
            # Tables at the top of the folder serve every year; their faults are listed once.
            if line not in shown:
                show_error(line)
        shown.update(lines)
        for warning in findings.warnings:
            show_warning(warning)
        if findings.routes and findings.routes == routes:
            console.print("  Each flow takes the same route as above.")
        elif findings.routes:
            show_table(["flow", "method", "route"], routes := findings.routes, text_columns=3)
        status = max([status, *(error.exit_status for error in findings.problems)])
    raise typer.Exit(status)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=BUILDING)(validate)
