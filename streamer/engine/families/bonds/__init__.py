"""The nodes of bond prices and of fitted curves."""
