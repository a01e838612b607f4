"""Work through graphs in batches, in this process or in several."""
