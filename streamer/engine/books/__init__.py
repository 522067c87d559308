"""The trades, each book's numbers, and its P&L."""
