"""Verdicts and statistics."""
