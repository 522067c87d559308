"""The samplers and nodes of the running PCA, and what it adds to hedge messages."""
