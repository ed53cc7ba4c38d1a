"""Experiments on the model: coarser accounts, changed assumptions, and the tables that compare them."""
