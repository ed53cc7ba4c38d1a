"""From tables to the flows between cells."""
