"""Folds new trips into a finished map."""
