"""What does a tracker's work: the C kernel, or Python on numpy or ulab."""
