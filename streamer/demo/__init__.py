"""Local brokers, and a simulated market with simulated books to run on them."""
