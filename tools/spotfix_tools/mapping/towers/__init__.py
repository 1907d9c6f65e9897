"""Predicts a map from tower lists, streets and planning grids, and joins it to a survey."""
