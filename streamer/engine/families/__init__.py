"""The nodes of the optional families, and of trades on a model."""
