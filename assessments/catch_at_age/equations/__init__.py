"""The model: its population, what it predicts, and the likelihood. Start at `population.py`."""
