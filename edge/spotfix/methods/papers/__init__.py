"""The published methods that run only in Python, and their helpers."""
