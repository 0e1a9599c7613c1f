"""Stored runs and their scores, arranged for a report to compare."""
