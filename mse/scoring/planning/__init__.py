"""What is to be scored: limits, periods, statistics and objectives, read and checked."""
