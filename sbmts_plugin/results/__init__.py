"""Results, and how they are told: in words, tables and figures."""
