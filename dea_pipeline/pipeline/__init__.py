"""The steps, and running those that are stale. Dagster is not needed for any of it."""
