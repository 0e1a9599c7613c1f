"""The report of a run or a sweep: its sentences, tables and saved figures."""
