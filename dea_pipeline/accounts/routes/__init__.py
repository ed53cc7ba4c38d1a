"""The routes to each flow. Every module here lists its own in `ROUTES`."""
