"""The nodes of price indices, of their models and of real exchange rates."""
