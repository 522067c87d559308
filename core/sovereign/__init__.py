"""A sovereign's credit and currency spreads, and its CDS-bond basis."""
