"""What a cell holds, and how that varies between graphs."""
