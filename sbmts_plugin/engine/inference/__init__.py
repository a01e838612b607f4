"""Values, weights and a design to p-values and effects. Nothing here knows of blocks."""
