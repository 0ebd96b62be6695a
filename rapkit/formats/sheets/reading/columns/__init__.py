"""Guessing the role of each column."""
