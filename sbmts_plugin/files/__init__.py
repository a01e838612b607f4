"""Files and tables to graphs."""
