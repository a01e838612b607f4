"""A sample, in whatever form it comes, as a stream of named graphs."""
