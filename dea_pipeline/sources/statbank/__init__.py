"""Downloading an inputs folder from a StatBank service. Nothing else in the package uses the network."""
