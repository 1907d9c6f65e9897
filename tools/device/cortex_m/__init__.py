"""Sizes, instruction counts and the example firmware on an emulated Cortex-M4."""
