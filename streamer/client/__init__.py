"""The client for other programs. ``streamer`` exports its supported names."""
