"""Quarterly accounts, after chapters 2 and 3 of Statistics Denmark's description of its own."""
