"""Smooth curves fitted by least squares to bonds or swaps."""
