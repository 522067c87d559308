"""What the service shows of itself: metrics, health, a page and a log."""
