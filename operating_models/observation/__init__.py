"""Surveys, and samples of ages and lengths."""
