"""The map file: its bytes, its reader and its checks."""
