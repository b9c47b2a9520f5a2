"""A bench for each node, and one for all three."""
