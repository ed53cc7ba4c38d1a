"""How flows fall with distance, in the ledger and in cargo statistics."""
