"""The steps as Dagster assets, checks, jobs, schedules and sensors."""
