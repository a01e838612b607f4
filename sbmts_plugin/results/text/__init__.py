"""A result in sentences and in tables of text."""
