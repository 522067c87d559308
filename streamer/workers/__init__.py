"""The processes that do the slow lane's work."""
