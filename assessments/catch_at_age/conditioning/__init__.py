"""A stock refitted to its own data, under another M or steepness. Start at `refit.py`."""
