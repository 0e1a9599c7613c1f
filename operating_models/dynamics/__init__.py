"""A year of the population: catch equations, ageing and production. Start at `age_year.py`."""
