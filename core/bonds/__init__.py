"""Fixed and floating bonds: terms, flows, yields and spreads. Prices and flows are per 100 of face."""
