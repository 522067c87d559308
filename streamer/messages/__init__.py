"""Typed wire messages, and the readers of users' files."""
