"""What a block pair holds, and how that varies between graphs."""
