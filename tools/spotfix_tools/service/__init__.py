"""`spotfix serve`: locates live, records its own survey and learns maps from it."""
