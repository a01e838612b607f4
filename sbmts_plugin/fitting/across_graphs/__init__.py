"""What the graphs of a study must have in common: k, and perhaps blocks, nodes or edges."""
