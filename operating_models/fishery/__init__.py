"""Catch scenarios, and how advice becomes catch."""
