"""The page of a stock, and of the fit that gave it."""
