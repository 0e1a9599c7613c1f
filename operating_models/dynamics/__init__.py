"""A year of the population: catch equations, ageing, movement and production.

Start at `age_population.py` for the order of events, and `kernel/` for the equations.
"""
