"""Sensors and schedules."""

import dagster as dg

from dea_pipeline.defs.resources import YEARS, Folders


@dg.sensor(minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING)
def new_years(context: dg.SensorEvaluationContext, folders: Folders) -> dg.SensorResult:
    """Makes each year subfolder of the inputs a partition. It starts no work."""
    known = context.instance.get_dynamic_partitions(str(YEARS.name))
    new = [str(year) for year in folders.project.years() if str(year) not in known]
    return dg.SensorResult(dynamic_partitions_requests=[YEARS.build_add_request(new)] if new else [])


DEFINITIONS = dg.Definitions(sensors=[new_years])
