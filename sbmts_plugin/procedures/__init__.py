"""The ways from fitted graphs to a p-value. The default is in `by_permutation`."""
