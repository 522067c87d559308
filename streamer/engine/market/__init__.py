"""The quotes, the fixings and the date."""
