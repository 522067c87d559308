"""Exchange rates, discount curves by collateral currency, and trades in two currencies."""
