"""A study put through its steps: simulate, store, score and report. Alone, or in a sweep."""
