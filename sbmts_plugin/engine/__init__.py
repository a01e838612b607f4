"""The statistics. It sees k x k counts only: no graphs and no plugins."""
