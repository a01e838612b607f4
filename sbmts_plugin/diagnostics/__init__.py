"""The checks behind a result's warnings and notes. Their words are in messages.toml."""
