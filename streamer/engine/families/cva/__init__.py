"""The nodes of netting sets."""
