"""What each cycle publishes."""
