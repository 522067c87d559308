"""The nodes of exchange rates and collateral curves."""
