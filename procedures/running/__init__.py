"""From a rule and its settings to checked advice. Start at `configured.py`."""
