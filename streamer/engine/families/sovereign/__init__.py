"""The node of each sovereign."""
