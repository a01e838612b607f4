"""Fits to a value and a weight for each graph and cell. Nothing here knows of groups."""
