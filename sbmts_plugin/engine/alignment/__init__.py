"""Fits to a value and a weight for each graph and block pair. Nothing here knows of groups."""
