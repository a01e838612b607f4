"""The built-in detectors. They are found by entry points, and use only public names."""
