"""Fits the constants of `fused` on folds of the surveys, and copies them to Python."""
