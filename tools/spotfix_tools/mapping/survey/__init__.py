"""Turns trips with GPS into spots and their statistics."""
