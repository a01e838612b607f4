"""From fitted graphs and a design to evidence: the aspects, and the ways to test them."""
