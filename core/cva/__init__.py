"""Counterparty risk: multi-curve HJM rates, CIR++ intensities, and the CVA and DVA of a netting set."""
