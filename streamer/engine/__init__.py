"""The quote store, the graph and the cycle. Nothing here has a socket, a clock or a log."""
