"""Propagation and reception, for predicted maps and the simulator alike."""
