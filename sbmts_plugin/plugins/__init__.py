"""Find, load and call community detectors."""
