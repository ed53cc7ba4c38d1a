"""A ledger in the forms that other tools read."""
