"""Facts that a ledger holds, as tables."""
