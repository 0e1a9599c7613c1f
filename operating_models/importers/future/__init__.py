"""An imported stock's default future, and how well its start is known."""
