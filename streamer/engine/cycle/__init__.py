"""The order of a cycle's steps."""
