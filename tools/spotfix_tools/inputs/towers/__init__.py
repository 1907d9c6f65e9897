"""Readers of tower lists and of planning tools' grids."""
