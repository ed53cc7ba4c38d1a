"""The fixed-price model of LINE and IMPLAN, on the ledger's own ratios."""
