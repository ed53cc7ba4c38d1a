"""The ledger: cells, the flows between them, their identities and their storage."""
