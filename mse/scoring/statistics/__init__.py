"""What each performance statistic is, and how it and its error are computed."""
