"""A graph in memory to one clean matrix."""
