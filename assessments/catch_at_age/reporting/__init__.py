"""A fit as estimates, tables, warnings and a stock. Start at `results.py`."""
