"""Scores, smoothing, coverage and their reports."""
