"""Registers and bank records, reduced to sums by cell. No record or id leaves this package."""

MICRODATA_TABLES = ("persons", "jobs", "customers", "transactions", "merchants")
"""The input tables that hold records of people or firms, and must never be copied or quoted."""
