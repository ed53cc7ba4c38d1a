# `dagster dev` reads this when DAGSTER_HOME is not set. Inputs may be confidential, so nothing is sent anywhere.
telemetry:
  enabled: false
nux:
  enabled: false

concurrency:
  runs:
    max_concurrent_runs: 1
