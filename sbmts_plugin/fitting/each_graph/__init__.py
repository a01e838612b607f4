"""What is done to each graph, in the workers."""
