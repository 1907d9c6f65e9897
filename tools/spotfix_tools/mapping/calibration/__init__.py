"""Fits a map's tuning by locating trips that were left out of it."""
