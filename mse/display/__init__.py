"""Results as text and as JSON, and the progress of long work."""
