"""The folders that the definitions work on, and the years in them."""

from pathlib import Path

import dagster as dg

from dea_pipeline.pipeline.project import Project

YEARS = dg.DynamicPartitionsDefinition(name="year")


class Folders(dg.ConfigurableResource):
    """The inputs folder and the output folder."""

    inputs: str
    output: str

    @property
    def project(self) -> Project:
        return Project(Path(self.inputs), Path(self.output))
