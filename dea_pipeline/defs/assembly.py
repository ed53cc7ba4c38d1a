"""Putting the Dagster definitions together."""

import pkgutil
import warnings
from importlib import import_module

import dagster as dg

from dea_pipeline import defs
from dea_pipeline.defs.assets import assets_of, key_of
from dea_pipeline.defs.resources import Folders
from dea_pipeline.pipeline.project import Project
from dea_pipeline.pipeline.registry import graph

_BUILD = (
    "Everything for one year that is not on request. If Dagster warns that some results have not been "
    "materialized, confirm: the report does without them."
)


def build_definitions(project: Project) -> dg.Definitions:
    """The assets, and the `DEFINITIONS` of every module in this package that has some."""
    # Partitioned checks are a preview feature, which users cannot act on.
    warnings.filterwarnings("ignore", category=dg.PreviewWarning)
    steps = graph().steps.values()
    usual = [key_of(asset) for step in steps if not step.on_request for asset in step.makes]
    own = dg.Definitions(
        assets=[assets_of(step, graph().code_versions[step.name]) for step in steps],
        jobs=[dg.define_asset_job("build", usual, description=_BUILD)],
        resources={"folders": Folders(inputs=str(project.inputs), output=str(project.output))},
        # A process for each step would cost more than the steps do.
        executor=dg.in_process_executor,
    )
    modules = (
        import_module(f"{defs.__name__}.{found.name}") for found in pkgutil.iter_modules(defs.__path__)
    )
    return dg.Definitions.merge(
        own, *(module.DEFINITIONS for module in modules if hasattr(module, "DEFINITIONS"))
    )
