"""How the names of nodes, graphs and levels are spelled, listed and matched."""
