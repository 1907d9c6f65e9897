"""Pictures: the evaluation report, and a map's coverage."""
