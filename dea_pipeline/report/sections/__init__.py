"""One module for each section of the report. Each exposes `SECTION`, and is found by being here."""

from importlib import import_module
from pkgutil import iter_modules

from dea_pipeline.report.blocks import Section


def all_sections() -> list[Section]:
    found = [import_module(f"{__name__}.{module.name}").SECTION for module in iter_modules(__path__)]
    return sorted(found, key=lambda section: section.order)
