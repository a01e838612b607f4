"""Results as pickles, of this release and of earlier ones."""
