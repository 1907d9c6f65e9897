"""Runs and measures the MicroPython bundle without a board."""
