"""Conventions, quote keys and fixings."""
