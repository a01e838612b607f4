"""What was asked of the test, which methods can serve, and what was settled."""
