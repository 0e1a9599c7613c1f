"""Scores as tables for the terminal."""
