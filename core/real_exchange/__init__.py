"""Two linked economies: real exchange rates, and the trades on them."""
