"""Places the scans that were taken with no usable GPS, and maps them. See docs/dark-stretches.md.

A place is a complex number here: metres east + i metres north.
"""
