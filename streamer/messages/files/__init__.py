"""Readers of users' files. They turn rows into the messages of the input topics."""
