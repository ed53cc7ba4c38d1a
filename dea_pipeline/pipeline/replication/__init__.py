"""Replication packages: what goes in one, its README, and checking a rebuild against it."""
