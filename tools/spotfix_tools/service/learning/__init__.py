"""Turns recorded trips into maps. It needs numpy, so a live run does it in another process."""
