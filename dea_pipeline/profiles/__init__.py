"""One folder of data for each country: classifications, concordances and parameters."""
