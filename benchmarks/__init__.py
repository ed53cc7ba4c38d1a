"""Each job beside its peer. `make bench` runs them and rewrites the tables in docs/performance.md."""
