"""Reading one section of an inputs folder's settings, outside a build."""

from pathlib import Path
from typing import TypeVar

from dea_pipeline.settings import Section, parse
from dea_pipeline.sources.folder import read_sections

S = TypeVar("S", bound=Section)


def read_section(model: type[S], inputs: Path) -> S:
    """The defaults, if the folder has no `dea.toml` yet."""
    path = inputs / "dea.toml"
    values = read_sections(inputs, {}).get(model.section, {}) if path.exists() else {}
    return parse(model, values, f"{path}, [{model.section}]")
