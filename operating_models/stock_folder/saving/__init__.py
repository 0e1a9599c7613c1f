"""From a stock to a stock folder."""
