"""Text, sheets and DataFrames to a grid of cells, and a grid to graphs."""
