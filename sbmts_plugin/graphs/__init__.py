"""From anything a user brings to one clean adjacency matrix."""
