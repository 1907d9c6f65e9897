"""Scans, steps and fixes as text, and the safe replacing of files."""
