"""Running a plan through Dagster, on the run history that the UI shows."""

import logging
from collections.abc import Sequence
from functools import cache

import dagster as dg

from dea_pipeline.defs.assembly import build_definitions
from dea_pipeline.defs.assets import key_of
from dea_pipeline.defs.instance import FROM_COMMAND, open_instance
from dea_pipeline.errors import DeaError
from dea_pipeline.graph import Step
from dea_pipeline.pipeline.project import Project
from dea_pipeline.pipeline.session import Session

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(session: Session, steps: Sequence[Step]) -> None:
    """Run the steps in this process. The first failure is raised as it was."""
    session.failures.clear()
    # It warns of every check that gave no result, as those of absent microdata do.
    logging.getLogger("dagster._core.execution.plan.active").setLevel(logging.ERROR)
    with open_instance(session.project) as instance:
        outcome = _all_assets(session.project).execute_in_process(
            run_config=_QUIET,
            instance=instance,
            partition_key=str(session.year),
            asset_selection=[key_of(asset) for step in steps for asset in step.makes],
            tags=FROM_COMMAND,
            raise_on_error=False,
        )
    if session.failures:
        raise session.failures[0]
    if not outcome.success:
        errors = [event.step_failure_data.error for event in outcome.get_step_failure_events()]
        raise DeaError(f"Dagster run {outcome.run_id} did not finish. {errors[0] if errors else ''}")


@cache
def _all_assets(project: Project) -> dg.JobDefinition:
    return build_definitions(project).resolve_implicit_global_asset_job_def()
