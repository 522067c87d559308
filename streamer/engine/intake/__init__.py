"""Input records, and what is refused of them."""
