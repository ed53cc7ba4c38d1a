load_from:
  - python_module: dea_pipeline.definitions
