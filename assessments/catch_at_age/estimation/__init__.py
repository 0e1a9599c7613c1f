"""Finding the parameters, and how precise they are. Start at `fitting.py`."""
