"""The built-in detectors. They are found by entry points, and use only the host's public names."""
