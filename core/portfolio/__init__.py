"""Compiled books: their values, ladders and hedges."""
