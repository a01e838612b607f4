"""The aspects in which graphs are compared. Each has a file, and a line in `registry`."""
