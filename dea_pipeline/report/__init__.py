"""The report: one page, made of sections that each read some result tables."""
