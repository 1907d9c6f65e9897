"""Benchmarks; run each as `make bench-NAME`."""
