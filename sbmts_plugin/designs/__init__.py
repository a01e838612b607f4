"""A table of participants and a formula to a design for each term; rows and pairs to graphs."""
