"""What `workspace.yaml` loads. DEA_INPUTS and DEA_OUT name the folders."""

import os
from pathlib import Path

from dea_pipeline.defs.assembly import build_definitions
from dea_pipeline.pipeline.project import Project

_inputs = os.environ.get("DEA_INPUTS")
defs = build_definitions(
    Project.reopen(Path(_inputs) if _inputs else None, Path(os.environ.get("DEA_OUT", "data/output")))
)
