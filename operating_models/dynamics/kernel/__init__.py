"""The compiled equations of one season of an age-structured stock. Start at `season.py`."""
