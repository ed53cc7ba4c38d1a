"""Every module here lists its steps in `STEPS`."""
