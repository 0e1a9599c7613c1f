"""What comes before a run: seeing what is on offer, and describing or fitting a stock."""
