"""A result in figures. matplotlib is imported only when one is drawn."""
